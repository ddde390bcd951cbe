"""Limits far above real use. Input beyond them is refused at once, before it can exhaust memory or time."""

MOST_STARTS = 2**24
MOST_REPLICATES = 10**6
MOST_THREADS = 4096
MOST_SEED = 2**64
