"""Tables of measurements: from a file or DataFrame to checked states and series."""
