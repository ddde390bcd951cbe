"""One ternary NRTL state at a time, as a simulator asks for it."""

import ctypes
import shutil
import subprocess

import numba
import numpy as np
import pytest
import thermo
from phasepy.actmodels import nrtl

import fastgamma as fg

B = np.array([[0, 100, 200], [-50, 0, 300], [120, 80, 0.0]])
ALPHA, X = np.full((3, 3), 0.3), np.array([0.2, 0.3, 0.5])
# Every call has a new temperature, so nobody can reuse the last one's work.
TEMPERATURES = np.linspace(300, 350, 1000).tolist()
MODEL = fg.model("nrtl", ["a", "b", "c"], b=B, alpha=0.3)
PEER = thermo.NRTL(T=TEMPERATURES[-1], xs=X.tolist(), tau_bs=B.tolist(), alpha_cs=ALPHA.tolist())
PACKED, CHECKED = "one NRTL state through the packed kernel", "one NRTL state through an object"

C_LOOP = """
#include "model.h"
void loop(size_t count, const double *T, const double *x, double *out)
{
    for (size_t k = 0; k < count; k++) model_ln_gamma(T[k], x, out);
}
"""


@pytest.fixture
def check(measure):
    def check(work, loop, to_gamma=np.exp, **by):
        last = measure(work, loop, items=len(TEMPERATURES), **by)
        np.testing.assert_allclose(to_gamma(last), PEER.gammas(), rtol=1e-12)

    return check


def with_kernel(kernel, temperatures, x, out):
    for T in temperatures:
        kernel(T, x, out)
    return out


def test_kernel_from_python(check):
    kernel, out = MODEL.kernel(), np.empty(3)
    check(PACKED, lambda: with_kernel(kernel, TEMPERATURES, X, out))


def test_kernel_from_njit(check):
    kernel, compiled, T, out = MODEL.kernel(), numba.njit(with_kernel), np.array(TEMPERATURES), np.empty(3)
    check(PACKED, lambda: compiled(kernel, T, X, out), by="fastgamma, from @njit")


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_exported_c(check, tmp_path):
    MODEL.export(tmp_path)
    (tmp_path / "loop.c").write_text(C_LOOP)
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", "loop.c", "model.c", "-o", "loop.so", "-lm"], cwd=tmp_path, check=True
    )
    loop, T, out = ctypes.CDLL(str(tmp_path / "loop.so")).loop, np.array(TEMPERATURES), np.empty(3)
    arguments = (ctypes.c_size_t(len(T)), T.ctypes, X.ctypes, out.ctypes)
    check(PACKED, lambda: (loop(*arguments), out)[1], by="fastgamma, exported C at -O2")


def test_phasepy(check):
    constant = np.zeros((3, 3))

    def loop():
        for T in TEMPERATURES:
            ln_gamma = nrtl(X, T, ALPHA, B, constant)
        return ln_gamma

    check(PACKED, loop, by="phasepy nrtl")


def test_at(check):
    def loop():
        for T in TEMPERATURES:
            gamma = MODEL.at(T=T, x=X).gamma
        return gamma

    check(CHECKED, loop, np.asarray)


def test_thermo(check):
    xs = X.tolist()  # thermo is about twice as fast with lists as with arrays

    def loop():
        for T in TEMPERATURES:
            gamma = PEER.to_T_xs(T, xs).gammas()
        return gamma

    check(CHECKED, loop, np.asarray, by="thermo to_T_xs().gammas()")


@pytest.mark.parametrize("case", ["NRTL", "three-salt Pitzer"])
def test_against_yaeos(against, case):
    """The peer always computes the NRTL state."""
    peer = pytest.importorskip("yaeos").NRTL(np.zeros((3, 3)), B, ALPHA)
    brine, m = fg.model("pitzer", ["water", "NaCl", "KCl", "MgCl2"]), {"NaCl": 1.0, "KCl": 0.5, "MgCl2": 0.2}
    loops = {
        "NRTL": lambda: [MODEL.at(T, x=X).ln_gamma for T in TEMPERATURES],
        "three-salt Pitzer": lambda: [brine.at(T, m=m).ln_gamma for T in TEMPERATURES],
    }
    ours, theirs = against(
        f"ln gamma of one {case} state through Model.at",
        loops[case],
        yaeos=lambda: [peer.ln_gamma(X, T) for T in TEMPERATURES],
        items=len(TEMPERATURES),
        pairs=60,
    )
    np.testing.assert_allclose(ours, theirs if case == "NRTL" else brine.at(TEMPERATURES, m=m).ln_gamma, atol=1e-12)
