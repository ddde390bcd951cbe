"""From a graph to cached SIMD machine code, and what the loops that call it share."""
