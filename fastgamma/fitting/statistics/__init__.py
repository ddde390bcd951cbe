"""How well the data determine the parameters and the curve."""
