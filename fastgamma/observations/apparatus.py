"""Each table has its own electrodes or syringe, so their parameters carry the table's number."""

from dataclasses import replace

import numpy as np

from ..tables.dataset import Dataset


def with_apparatus(dataset: Dataset, name: str) -> Dataset:
    """The number goes into `given`, which is saved with a fit."""
    return replace(dataset, given=dataset.given | {name: np.full(len(dataset.T), dataset.table_number + 1.0)})


def suffix_of(dataset: Dataset, name: str) -> str:
    """The first table's parameters have none."""
    number = int(dataset.given[name][0]) if name in dataset.given else 1
    return f"_{number}" * (number > 1)
