"""The global search for an objective's minima."""
