"""Regression of parameters: objectives, searches, and what is reported of them."""
