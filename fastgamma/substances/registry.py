"""Substances in the offline database of the `chemicals` package."""


def cas_number(name: str) -> str | None:
    """None for a label."""
    import chemicals

    try:
        return str(chemicals.CAS_from_any(name))
    except ValueError:
        return None
