"""One function per model: nG^E/RT of species amounts n, temperature T and parameters."""
