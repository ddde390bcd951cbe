"""The keywords of the functions that take an options record."""

import inspect
import pickle
import pydoc

import pytest

import fastgamma as fg

KEYWORDS = [name for name, p in inspect.signature(fg.fit).parameters.items() if p.kind is p.KEYWORD_ONLY]


@pytest.mark.parametrize("function", [fg.fit_by, fg.compare, fg.objective])
def test_help_shows_them(function):
    shown = pydoc.render_doc(function, renderer=pydoc.plaintext)
    wanted = KEYWORDS[: KEYWORDS.index("stable")] if function is fg.objective else KEYWORDS
    assert [name for name in wanted if f" {name}:" not in shown] == []
    assert pickle.loads(pickle.dumps(function)) is function


def test_fit_documents_every_one():
    assert [name for name in KEYWORDS if f"\n        {name}: " not in inspect.getsource(fg.fit)] == []


@pytest.mark.parametrize("caught", [TypeError, fg.FastgammaError])
def test_a_misspelled_one_gets_a_hint(caught):
    with pytest.raises(caught, match="did you mean 'starts'"):
        fg.fit("mnun", fg.example("NaCl"), start=3)


def test_the_leading_arguments_may_be_named():
    assert fg.objective(data=fg.example("NaCl"), model="mnun").names
