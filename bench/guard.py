"""Fails if a kernel's operations have changed, if the search takes more evaluations, or if a time has grown."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from bench import paired
from bench.operation_counts import operation_counts
from bench.other_tree import STEADY_HEAP, commit_of
from bench.search_work import search_faults, search_work
from fastgamma.kernels.codegen.machine import has_avx512

HERE = Path(__file__).parent
BASELINE, RESULTS = HERE / "baseline.json", HERE.parent / "build" / "guard"
MARGIN, ATTEMPTS, BASELINE_RUNS = 2.5, 4, 5
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


def relative_times(options=(), target=()):
    """Each benchmark's fastest round over that of its reference loop."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "times.json")
        command = [sys.executable, "-m", "pytest", "-q", HERE / "tracked.py", f"--benchmark-json={report}", *options]
        environment = os.environ | STEADY_HEAP | dict(target)
        run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        if run.returncode:
            raise SystemExit(run.stdout + run.stderr)
        timed = json.loads(report.read_text())["benchmarks"]
    seconds = {entry["param"] or entry["group"]: (entry["stats"]["min"], entry["group"]) for entry in timed}
    return {name: time / seconds[group][0] for name, (time, group) in seconds.items() if name != group}


def changed_counts(baseline, counts):
    return [
        f"{name}: {counts.get(name, 'gone')}, but the baseline has {baseline.get(name, 'none')}"
        for name in baseline | counts
        if baseline.get(name) != counts.get(name)
    ]


def best_slowdowns(baseline, measure):
    """Times over the baseline's. The suite is repeated while any is beyond the margin, and the least counts."""
    slowdowns = {}
    for _ in range(ATTEMPTS):
        times = measure()
        if unmatched := times.keys() ^ baseline.keys():
            raise SystemExit(
                f"only one of the suite and the baseline has {', '.join(sorted(unmatched))}; see --refresh"
            )
        for name, time in times.items():
            slowdowns[name] = min(slowdowns.get(name, float("inf")), time / baseline[name])
        if max(slowdowns.values()) <= MARGIN:
            break
    return slowdowns


def write(path, document):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(document, indent=1) + "\n")


def refresh(baseline):
    """A processor without AVX-512 keeps the times that it cannot measure."""
    times = baseline.get("relative_times", {})
    for name, target in ({"avx512": {}, "other": AVX2} if has_avx512() else {"other": {}}).items():
        runs = [relative_times(target=target) for _ in range(BASELINE_RUNS)]
        times[name] = {work: float(f"{statistics.median(run[work] for run in runs):.3g}") for work in runs[0]}
    write(BASELINE, {"relative_times": times, "search": search_work(), "operation_counts": operation_counts()})


def check(baseline, against, slowdowns, margin):
    counts, search = operation_counts(), search_work()
    faults = changed_counts(baseline["operation_counts"], counts)
    print(f"{len(counts)} kernels counted, {len(faults)} changed")
    faults += search_faults(baseline["search"], search)
    for name, work in search.items():
        print(f"{name:28}{work['evaluations']:8,} evaluations a search")
    for name, slowdown in slowdowns.items():
        print(f"{name:28}{slowdown:8.2f} times the time of {against[:8]}")
    if faults:
        faults.append("if this is intended: python3 tasks.py guard --refresh")
    faults += [f"{name} takes over {margin} times as long" for name, factor in slowdowns.items() if factor > margin]
    now, commit = datetime.now(UTC), commit_of("HEAD") or "unknown"
    run = {"date": now.isoformat(timespec="seconds"), "commit": commit, "against": against}
    write(RESULTS / f"{now:%Y%m%dT%H%M%S}.json", run | {"faults": faults, "slowdowns": slowdowns, "search": search})
    if faults:
        raise SystemExit("\n".join(faults))


def main():
    parser = argparse.ArgumentParser(prog="tasks.py guard", description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--against", metavar="REF", help="build this git ref and time it in turns with the working tree")
    mode.add_argument("--refresh", action="store_true", help="measure a new baseline")
    mode.add_argument("--without-vectors", action="store_true", help="slow the kernels down, to see the guard fail")
    parser.add_argument("--handicap", action="store_true", help="with --against: 25 %% more work, to see it fail")
    arguments, baseline = parser.parse_args(), json.loads(BASELINE.read_text())
    if arguments.handicap and not arguments.against:
        parser.error("--handicap needs --against")
    if arguments.refresh:
        refresh(baseline)
    elif arguments.against:
        if not (commit := commit_of(arguments.against)):
            parser.error(f"git knows no commit {arguments.against}; a shallow clone must fetch it first")
        check(baseline, commit, paired.slowdowns(commit, handicap=arguments.handicap), paired.MARGIN)
    else:
        times, options = baseline["relative_times"], ["--without-vectors"] * arguments.without_vectors
        slowdowns = best_slowdowns(times["avx512" if has_avx512() else "other"], lambda: relative_times(options))
        check(baseline, "baseline", slowdowns, MARGIN)


if __name__ == "__main__":
    main()
