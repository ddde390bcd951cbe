"""Contributions to the total excess Gibbs energy nG^E/RT, shared between models."""
