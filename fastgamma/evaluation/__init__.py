"""A model's equations for one mixture, and its properties at given states."""
