"""Phase equilibria of a model: two liquids, liquid and solid, and liquid and vapour."""
