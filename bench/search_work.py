"""How many evaluations the default search takes to the optimum of some bundled problems, over a few seeds."""

import statistics

import fastgamma as fg
from fastgamma.base.errors import holding_warnings
from fastgamma.fitting.driver import FitOptions, build_misfit
from fastgamma.fitting.search.plan import SearchTask

SEEDS = 8
MARGIN = 1.2  # the processor's rounding changes the path of a descent
SAME_VALUE = 1e-3
PROBLEMS = {
    "NaCl, mnun, AARD": ("mnun", "NaCl", {"objective": "aard"}),
    "NaCl, pitzer, 5 free": ("pitzer", "NaCl", {"free": ["beta0", "beta1", "beta2", "Cphi", "alpha1"]}),
    "VLE, nrtl, 5 free": ("nrtl", "ethanol-water", {"free": ["a", "b", "alpha"]}),
    "NH4Cl, mnun, 6 free": ("mnun", "NH4Cl-alcohols", {"where": {"cosolvent": "methanol"}, "free": "a"}),
    "tie lines, nrtl, 4 free": ("nrtl", "hexane-sulfolane", {"temperature_dependent": True}),
}


def _work(model, example, settings):
    misfit = build_misfit(model, fg.example(example), FitOptions(**settings))
    found = [SearchTask(misfit, "multistart", seed, 0, None).ends(1, lambda done: None) for seed in range(SEEDS)]
    return {
        "evaluations": round(statistics.mean(tally.work.evaluations for tally in found)),
        "worst_value": float(f"{max(tally.ends.values.min() for tally in found):.6g}"),
    }


def search_work():
    with holding_warnings():
        return {name: _work(*problem) for name, problem in PROBLEMS.items()}


def search_faults(baseline, work):
    faults = [f"only one of the search problems and the baseline has {name}" for name in baseline.keys() ^ work.keys()]
    for name in (name for name in work if name in baseline):
        now, before = work[name], baseline[name]
        if now["worst_value"] > before["worst_value"] * (1 + SAME_VALUE):
            faults.append(f"{name}: a search ends at {now['worst_value']}, not at {before['worst_value']}")
        if now["evaluations"] > before["evaluations"] * MARGIN:
            faults.append(f"{name}: {now['evaluations']} evaluations, but the baseline has {before['evaluations']}")
    return faults
