"""What each subcommand does."""

import json
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from ..activity_model import Model, load
from ..catalogue import FAMILIES
from ..errors import FastgammaError
from ..fitting.each import fit_by
from ..fitting.fit import fit
from ..fitting.problem import model_for
from ..fitting.result import FitResult, json_ready
from ..measurements.dataset import Dataset, read_datasets
from ..measurements.observables import deviations
from ..reproduction import PAPERS, paper_named
from ..system import System
from . import display, inputs

# The second argument collects the warnings.
Command: TypeAlias = Callable[[Namespace, list[str]], None]


def _print_json(document: dict[str, Any]) -> None:
    print(json.dumps(json_ready(document), indent=2, allow_nan=False))


def _fit_settings(arguments: Namespace) -> dict[str, Any]:
    return {
        **{
            name: getattr(arguments, name)
            for name in ("objective", "target", "free", "method", "starts", "seed", "threads")
        },
        "fixed": [inputs.by_name(arguments.fix), *map(load, arguments.fix_from)],
        "bounds": inputs.by_name(arguments.bounds),
        "components": arguments.component or None,
        "options": inputs.model_options(arguments),
        "T": arguments.temperature,
        "where": inputs.by_name(arguments.where),
    }


def run_fit(arguments: Namespace, warnings: list[str]) -> None:
    paths, model = [*map(inputs.data_path, arguments.files)], inputs.chosen_model(arguments.model)
    if arguments.by:
        return _run_fit_by(arguments, warnings, model, paths)
    if arguments.out:
        inputs.check_output(
            Path(arguments.out), [*paths, inputs.model_path(arguments.model), *map(Path, arguments.fix_from)]
        )
    with display.progress_bar("searching") as progress:
        result = fit(model, paths, progress=progress, **_fit_settings(arguments))
    try:
        if arguments.out:
            result.model.save(arguments.out)
    finally:  # a failure to save must not cost the result, nor a closed pipe the file
        if arguments.json:
            _print_json(result.to_dict())
        else:
            display.show_fit(result)


def _run_fit_by(arguments: Namespace, warnings: list[str], model: Any, paths: list[Path]) -> None:
    if len(paths) > 1 or arguments.out:
        raise FastgammaError("--by takes one table and saves no model; use --where to fit and save one group")
    with display.progress_bar("fitting") as progress:
        results = fit_by(model, paths[0], arguments.by, progress=progress, **_fit_settings(arguments))
    if not any(isinstance(result, FitResult) for result in results.values()):
        warnings.clear()
        raise FastgammaError(
            f"no {arguments.by} could be fitted: {next(iter(results.values()), 'the table has no rows')}"
        )
    if arguments.json:
        fits = {name: r.to_dict() if isinstance(r, FitResult) else {"error": str(r)} for name, r in results.items()}
        _print_json({"by": arguments.by, "fits": fits, "warnings": warnings})
    else:
        display.show_fits(arguments.by, results)


def _evaluated_model(arguments: Namespace, chosen: Any, dataset: Dataset) -> Model:
    given, options = inputs.by_name(arguments.set), inputs.model_options(arguments)
    if not isinstance(chosen, Model):
        system = System(chosen, *dataset.mixture(arguments.component), options, given)
        return Model(system, system.table.complete(system.table.read(given)))
    if options or arguments.component:
        raise FastgammaError("a saved model brings its own components and options")
    return model_for(chosen.with_parameters(given), dataset)


def run_eval(arguments: Namespace, warnings: list[str]) -> None:
    import pandas as pd

    chosen = inputs.chosen_model(arguments.model)
    datasets = read_datasets(
        inputs.data_path(arguments.file), T=arguments.temperature, where=inputs.by_name(arguments.where)
    )
    states, frames = [], []
    for dataset in datasets:
        model = _evaluated_model(arguments, chosen, dataset)
        with dataset.locating_faults():
            states.append(model.at(dataset.temperatures, **dataset.composition))
            frames.append(states[-1].to_frame())
        if dataset.chain and dataset.chain.molar_mass:
            frames[-1].insert(0, "Mn", dataset.chain.molar_mass)
    columns = {str(header): values.tolist() for header, values in pd.concat(frames).items()}
    metrics = deviations(zip(datasets, states, strict=True))
    if arguments.json:
        _print_json(
            {
                "model": model.name,
                "components": model.components,
                "values": columns,
                "metrics": metrics,
                "warnings": warnings,
            }
        )
    else:
        display.show_states(model, columns, metrics)


def run_models(arguments: Namespace, _warnings: list[str]) -> None:
    rows = [{"name": f.name, "family": f.group, "fits": f.fitted, "title": f.title} for f in FAMILIES.values()]
    if arguments.json:
        _print_json({"models": rows})
    else:
        display.show_table(list(rows[0]), [list(row.values()) for row in rows], text_columns=range(4))


def run_reproduce(arguments: Namespace, _warnings: list[str]) -> None:
    papers = [paper_named(arguments.paper)] if arguments.paper else list(PAPERS.values())
    with display.progress_bar("fitting") as progress:
        tables = {paper.name: paper.compute(progress or (lambda done, total: None)) for paper in papers}
    if arguments.json:
        _print_json({name: [row.to_dict() for row in rows] for name, rows in tables.items()})
    else:
        for paper in papers:
            display.show_reproduction(paper, tables[paper.name])
