"""Makes `data/library.csv` and `data/ranges.csv` from measurements that are not distributed with the project."""
