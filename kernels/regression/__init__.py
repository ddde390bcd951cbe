"""Residuals, objectives and the Levenberg-Marquardt descent."""
