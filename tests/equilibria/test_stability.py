"""The tangent-plane distance."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastgamma as fg
from tests.support import T0, outside_file


def test_a_symmetric_binary_against_its_closed_form():
    def mixing(x):
        return x * np.log(x) + (1 - x) * np.log(1 - x) + 2.5 * x * (1 - x)

    feeds, trials = np.array([0.05, 0.2, 0.4, 0.7]), np.linspace(1e-6, 1 - 1e-6, 400_001)[:, None]
    distances = (
        mixing(trials) - mixing(feeds) - (np.log(feeds / (1 - feeds)) + 2.5 * (1 - 2 * feeds)) * (trials - feeds)
    )
    found = fg.stability(fg.model("margules", ["a", "b"], a=2.5), T0, x={"a": feeds})
    assert_allclose(found.distance, distances.min(axis=0), atol=1e-9)
    assert_allclose(found.x[:, 0], trials[distances.argmin(axis=0), 0], atol=1e-5)
    assert found.distance[0] == 0


def test_shapes_and_absent_components():
    model = fg.model("margules", ["a", "b", "c"], a=2.5)
    assert fg.stability(model, T0, x=[1, 0, 0]).distance == 0
    found = fg.stability(model, [[280], [300]], x=[[0.4, 0.6, 0], [0, 0.4, 0.6], [0.98, 0.01, 0.01]])
    assert found.x.shape == (2, 3, 3)
    assert_allclose(found.distance[:, 0], found.distance[:, 1])
    assert fg.stability(fg.model("pitzer", ["water", "NaCl"]), T0, m=3).distance == 0


@pytest.mark.parametrize("name", ["tessier1", "tessier2"])
def test_the_published_distances(name):
    problem = json.loads(outside_file("cases/search/stability.json").read_text())["problems"][name]
    expected = [-9.85104e-6 if printed == -9.9851e-6 else min(printed, 0) for printed in problem["D"]]  # a misprint
    model = fg.model("nrtl", problem["components"], a=problem["tau"], alpha=problem["alpha"])
    assert_allclose(fg.stability(model, T0, x=problem["feeds"]).distance, expected, rtol=2e-4)
