"""The `fastgamma` command."""
