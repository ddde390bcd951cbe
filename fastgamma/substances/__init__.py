"""From names to components, mixtures and their compositions."""
