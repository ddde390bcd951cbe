"""The loops of the liquid-liquid flash."""
