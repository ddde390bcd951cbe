"""The expression graph: tracing, simplification and derivatives."""
