"""What each subcommand does."""

import json
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from ..activity_model import Model, load
from ..bundled import example
from ..catalogue import FAMILIES, is_family
from ..errors import FastgammaError
from ..fitting.fit import fit
from ..fitting.result import json_ready
from ..measurements.dataset import read_dataset
from ..measurements.observables import deviations, predict
from . import display

# The second argument collects the warnings.
Command: TypeAlias = Callable[[Namespace, list[str]], None]
_EXAMPLE = "example:"


def _data_path(argument: str) -> Path:
    return example(argument.removeprefix(_EXAMPLE)) if argument.startswith(_EXAMPLE) else Path(argument)


def _saved_or_named(argument: str) -> Model | str:
    is_file = not is_family(argument) and (Path(argument).suffix or Path(argument).exists())
    return load(argument) if is_file else argument


def _by_name(settings: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in settings]
    for name in names:
        if names.count(name) > 1:
            raise FastgammaError(f"{name} is given twice")
    return dict(settings)


def _print_json(document: dict[str, Any]) -> None:
    print(json.dumps(json_ready(document), indent=2, allow_nan=False))


def _check_output(out: Path, inputs: Sequence[Path]) -> None:
    """Before the search, so that no work is lost."""
    if out.is_dir() or not out.parent.is_dir():
        raise FastgammaError(f"cannot write {out}: {'it is a folder' if out.is_dir() else 'its folder does not exist'}")
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise FastgammaError(f"--out {out} would overwrite an input")


def run_fit(options: Namespace, _warnings: list[str]) -> None:
    path, model = _data_path(options.file), _saved_or_named(options.model)
    if options.out:
        _check_output(Path(options.out), [path, *([Path(options.model)] if isinstance(model, Model) else [])])
    with display.progress_bar("searching") as progress:
        result = fit(
            model,
            path,
            objective=options.objective,
            target=options.target,
            free=options.free,
            fixed=_by_name(options.fix),
            bounds=_by_name(options.bounds),
            T=options.temperature,
            where=_by_name(options.where),
            method=options.method,
            starts=options.starts,
            seed=options.seed,
            threads=options.threads,
            progress=progress,
        )
    try:
        if options.out:
            result.model.save(options.out)
    finally:  # a failure to save must not cost the result, nor a closed pipe the file
        if options.json:
            _print_json(result.to_dict())
        else:
            display.show_fit(result)


def run_eval(options: Namespace, warnings: list[str]) -> None:
    dataset = read_dataset(_data_path(options.file), T=options.temperature, where=_by_name(options.where))
    model, given = _saved_or_named(options.model), _by_name(options.set)
    if isinstance(model, Model):
        model = model.with_parameters(given)
    else:
        system = dataset.system(model, None)
        model = Model(system, system.table.complete(system.table.read(given)))
    with dataset.locating_faults():
        state = model.at(dataset.temperatures, **dataset.composition)
        columns = {str(header): values.tolist() for header, values in state.to_frame().items()}
        metrics = {
            name: deviations(series, predict(model._system, state, series.column))
            for name, series in dataset.series.items()
        }
    if options.json:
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


def run_models(options: Namespace, _warnings: list[str]) -> None:
    rows = [{"name": f.name, "family": f.group, "fits": f.fitted, "title": f.title} for f in FAMILIES.values()]
    if options.json:
        _print_json({"models": rows})
    else:
        display.show_table(list(rows[0]), [list(row.values()) for row in rows], text_columns=4)
