"""What is fitted: data, free parameters and the objective."""
