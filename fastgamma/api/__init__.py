"""The public functions and results that join fitting, equilibria and reports."""
