"""Every model in the catalogue, with seeded random parameters and states."""

import zlib
from functools import cache
from typing import NamedTuple

import numpy as np

import fastgamma as fg
from fastgamma.catalogue import FAMILIES
from fastgamma.evaluation.system import System
from fastgamma.substances.components import particles

# Each model is tried on the first few of these that it accepts, and each polymer model on a polymer.
MIXTURES = [
    ("water", "methanol", "acetone"),
    ("water", "NaCl", "Al2(SO4)3"),
    ("water", "Na2SO4", "urea"),
    ("water", "NH4Cl"),
    ("water", "MgCl2"),
    ("water", "acetone", "PEG400"),
    ("water", "Na2SO4", "PEG400"),
]


def accepts(name, components):
    try:
        with fg.base.errors.holding_warnings():
            System(name, components, None)
    except fg.FastgammaError:
        return False
    return True


def mixtures_for(name):
    accepted = [components for components in MIXTURES if accepts(name, components)]
    return accepted[-1:] if "polymer" in FAMILIES[name].group else accepted[: 3 if name in ("mnun", "pitzer") else 1]


CASES = [(name, components) for name in FAMILIES for components in mixtures_for(name)]


class Case(NamedTuple):
    model: fg.Model
    T: np.ndarray
    x: np.ndarray
    ions: np.ndarray  # particles per formula unit


@cache
def make_case(name, components, **options):
    rng = np.random.default_rng(zlib.crc32(repr((name, components)).encode()))
    values = {}
    if "groups" in FAMILIES[name].option_names:
        options["groups"] = {own.name: "2 CH3, CH3CO" for own in components if isinstance(own, fg.Component)}
    for label, parameter in System(name, components, None, options).parameters.by_label.items():
        if parameter.optional:
            continue
        if parameter.spellings:  # UNIFAC's tables
            values[label] = parameter.default
        elif parameter.positive:
            values[label] = parameter.default or rng.uniform(0.5, 3)
        else:
            width = parameter.bounds[1] - parameter.bounds[0]
            values[label] = rng.uniform(-0.02, 0.02) * min(width, 100 if parameter.unit != "K" else 10_000)
    if name == "van-laar":  # which needs one sign in both directions
        values = {label: abs(value) for label, value in values.items()}
    model = fg.model(name, components, parameters=values, **options)
    ions = np.array([sum(count for _, count in particles(c)) for c in model._system.mixture.components])
    weights = [60 if any(model._system.dilute) or model._system.mixture.has_chains else 1] + [1] * (len(components) - 1)
    return Case(model, rng.uniform(280, 360, 11), rng.dirichlet(weights, 11), ions)


def case_id(case):
    return f"{case[0]}:{'+'.join(case[1])}"


def with_absences(case):
    """The case's states, then each component absent in turn, then each alone, where the model allows it."""
    size = case.x.shape[1]
    x = np.vstack([case.x, case.x[0] * (1 - np.eye(size)), np.eye(size)])
    if any(case.model._system.dilute):
        x = x[x[:, 0] > 0]
    return np.resize(case.T, len(x)), x / x.sum(axis=1, keepdims=True)
