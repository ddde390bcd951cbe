"""Energy functions, their exact derivatives, and the compiled loops that run them. Internal."""
