"""What is derived from an energy: activity coefficients and measurable properties."""
