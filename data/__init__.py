"""Cited measurements and parameter sets. README.md in this folder gives their sources."""
