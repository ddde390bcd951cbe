"""Families of spellings, written once as a pattern."""

from itertools import product


def spellings(patterns: str) -> list[str]:
    """Every phrase of some patterns, without its spaces.

    Commas part the patterns. In "mole|mol fraction percent?" a bar parts the choices of a word, and a question mark
    makes the word optional.
    """
    phrases = []
    for pattern in filter(str.strip, patterns.split(",")):
        choices = [[*word.removesuffix("?").split("|"), *[""] * word.endswith("?")] for word in pattern.split()]
        phrases += ["".join(words) for words in product(*choices)]
    return phrases
