"""A fit takes each feed for one liquid, and must say so where that is not how it boils. The data are synthetic."""

import numpy as np
import pytest
from scipy import optimize

import fastgamma as fg
from tests.support import quiet

A, SATURATED = 2.6, {"A": 5e4, "B": 3e4}
EDGE = optimize.brentq(lambda x: np.log(x / (1 - x)) - A * (2 * x - 1), 1e-3, 0.4)


def fitted(x):
    """Symmetric Margules. Feeds within the gap boil as its edges do."""
    liquid = np.where((x > EDGE) & (x < 1 - EDGE), EDGE, x)
    first, second = liquid * np.exp(A * (1 - liquid) ** 2) * 5e4, (1 - liquid) * np.exp(A * liquid**2) * 3e4
    table = {"T/K": 330.0, "x(A)": x, "P/Pa": first + second, "y(A)": first / (first + second)}
    return fg.fit("margules", table, components=["A", "B"], vapour_pressure=SATURATED)


def test_a_prediction_inside_the_gap_warns_and_one_outside_does_not():
    result = fitted(np.array([0.01, 0.03, 0.06, 0.1, 0.9, 0.94, 0.97, 0.99]))
    assert result.predict("P", 330, x={"A": [0.05, 0.95]})["value"].notna().all()
    for x in (0.5, EDGE + 0.01):  # unstable, and metastable
        with pytest.warns(fg.FastgammaWarning, match="bubble_point gives the three phases"):
            result.predict("y(A)", 330, x={"A": x})
    with pytest.raises(fg.FastgammaError, match=r"dew_point\(result.model"):
        result.predict("P_dew", 330, x={"A": 0.05})


@quiet
@pytest.mark.parametrize(("inside", "is_level"), [([0.3, 0.5, 0.7], True), ([0.5], False)])
def test_feeds_that_boil_alike_may_have_been_two_liquids(inside, is_level):
    result = fitted(np.array([0.01, 0.03, 0.06, *inside, 0.94, 0.97, 0.99]))
    (message,) = (finding.message for finding in result.findings if finding.code == "false-split")
    assert ("if they were in fact two liquids" in message) == is_level
