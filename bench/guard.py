"""Fails if an operation count differs from baseline.json, or if a relative time is repeatedly far above it."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from bench.operation_counts import operation_counts
from fastgamma.kernels.codegen.machine import has_avx512

HERE = Path(__file__).parent
BASELINE, RESULTS = HERE / "baseline.json", HERE.parent / "build" / "guard.json"
MARGIN, ATTEMPTS, BASELINE_RUNS = 2.5, 4, 5
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


def relative_times(options=(), target=()):
    """Each benchmark's fastest round over that of its reference loop."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "times.json")
        command = [sys.executable, "-m", "pytest", "-q", HERE / "tracked.py", f"--benchmark-json={report}", *options]
        run = subprocess.run(command, env=os.environ | dict(target), capture_output=True, text=True, check=False)
        if run.returncode:
            raise SystemExit(run.stdout + run.stderr)
        timed = json.loads(report.read_text())["benchmarks"]
    seconds = {entry["name"].removeprefix("test_"): (entry["stats"]["min"], entry["group"]) for entry in timed}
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
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(document, indent=1) + "\n")


def refresh(baseline):
    """A processor without AVX-512 keeps the times that it cannot measure."""
    times = baseline.get("relative_times", {})
    for name, target in ({"avx512": {}, "other": AVX2} if has_avx512() else {"other": {}}).items():
        runs = [relative_times(target=target) for _ in range(BASELINE_RUNS)]
        times[name] = {work: float(f"{statistics.median(run[work] for run in runs):.3g}") for work in runs[0]}
    write(BASELINE, {"relative_times": times, "operation_counts": operation_counts()})


def check(baseline, options):
    counts, times = operation_counts(), baseline["relative_times"]["avx512" if has_avx512() else "other"]
    slowdowns = best_slowdowns(times, lambda: relative_times(options))
    faults = changed_counts(baseline["operation_counts"], counts)
    print(f"{len(counts)} kernels counted, {len(faults)} changed")
    for name, slowdown in slowdowns.items():
        print(f"{name:20}{slowdown:6.2f} times the baseline")
    faults += [f"{name} takes over {MARGIN} times as long" for name, factor in slowdowns.items() if factor > MARGIN]
    write(RESULTS, {"faults": faults, "times_over_baseline": slowdowns, "operation_counts": counts})
    if faults:
        raise SystemExit("\n".join([*faults, "if this is intended: python3 tasks.py guard --refresh"]))


def main():
    parser = argparse.ArgumentParser(prog="tasks.py guard", description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--refresh", action="store_true", help="measure a new baseline")
    mode.add_argument("--without-vectors", action="store_true", help="slow the kernels down, to see the guard fail")
    arguments, baseline = parser.parse_args(), json.loads(BASELINE.read_text())
    if arguments.refresh:
        refresh(baseline)
    else:
        check(baseline, ["--without-vectors"] * arguments.without_vectors)


if __name__ == "__main__":
    main()
