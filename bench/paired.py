"""Times the working tree against a git ref in short turns on one core, so that the machine's moods cancel."""

import math
import statistics
import time
from functools import cache

from bench.other_tree import Worker, built
from bench.workloads import WORKLOADS

MARGIN = 1.12  # halfway, by ratio, to the 25 % that must be caught
PAIRS, ATTEMPTS, TURN_SECONDS = 24, 3, 0.02


@cache
def _prepared(name):
    work = WORKLOADS[name][1]()
    work()
    return work


def seconds(name, calls):
    work = _prepared(name)
    start = time.perf_counter()
    for _ in range(calls):
        work()
    return time.perf_counter() - start


def median_ratio(ours, theirs, pairs=PAIRS):
    """Who goes first alternates, since the second finds the caches cold."""
    ratios = []
    for pair in range(pairs):
        first, second = (ours(), theirs()) if pair % 2 else (theirs(), ours())
        ratios.append(first / second if pair % 2 else second / first)
    return statistics.median(ratios)


def _attempt(folder, names, handicap):
    ratios = {}
    with Worker() as ours, Worker(folder) as theirs:
        for name in names:
            own = ours(seconds, name, 1)
            try:
                slower = max(own, theirs(seconds, name, 1))
            except RuntimeError as error:
                print(f"{name} is left out, as the ref cannot run it ({error})")
                continue
            fours = math.ceil(TURN_SECONDS / 4 / slower)
            ratios[name] = median_ratio(
                lambda name=name, calls=(5 if handicap else 4) * fours: ours(seconds, name, calls),
                lambda name=name, calls=4 * fours: theirs(seconds, name, calls),
            )
    if not ratios:
        raise SystemExit("the ref can run none of the work")
    return ratios


def settled(attempt, names):
    """A process may be unlucky in its memory for as long as it lives, so new ones repeat whatever is in doubt."""
    found = {name: [ratio] for name, ratio in attempt(names).items()}
    doubtful = [name for name, (ratio,) in found.items() if ratio > MARGIN**0.5]
    for _ in range(ATTEMPTS - 1 if doubtful else 0):
        for name, ratio in attempt(doubtful).items():
            found[name].append(ratio)
    return {name: statistics.median(ratios) for name, ratios in found.items()}


def slowdowns(commit, *, handicap=False):
    with built(commit) as folder:
        return settled(lambda names: _attempt(folder, names, handicap), [*WORKLOADS])
