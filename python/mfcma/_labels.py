"""The labels of a pandas Series or DataFrame in x0."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np


class LabelledVector(np.ndarray[Any, Any]):
    """What fun gets for a Series: an array, so that x[0] and x[1:] - x[:-1] go by position, which
    also takes labels and has the Series' attributes."""

    labels: "Labels | None" = None

    def __getitem__(self, key: Any) -> Any:
        first = key[0] if isinstance(key, list | tuple) and key else key
        if self.labels and isinstance(first, str):
            return self.labels.around(self.view(np.ndarray))[key]
        return self.view(np.ndarray)[key]

    def __getattr__(self, name: str) -> Any:
        if self.labels is None or name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.labels.around(self.view(np.ndarray)), name)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain[()] if plain.ndim == 0 else plain


@dataclass
class Labels:
    kind: Any
    axes: dict[str, Any]

    def around(self, values: Any) -> Any:
        return self.kind(values, **self.axes)

    def view(self, values: Any) -> Any:
        labelled = values.view(LabelledVector)
        labelled.labels = self
        return labelled

    def in_order(self, value: Any) -> Any:
        """A Series with the same labels goes by them."""
        index = self.axes["index"]
        if not isinstance(value, sys.modules["pandas"].Series) or value.index.equals(index):
            return value
        is_permuted = len(value) == len(index) and index.is_unique and index.isin(value.index).all()
        return value.reindex(index) if is_permuted else value


def labels_of(value: Any) -> Labels | None:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.Series):
        return Labels(pandas.Series, {"index": value.index, "name": value.name})
    if pandas and isinstance(value, pandas.DataFrame):
        return Labels(pandas.DataFrame, {"index": value.index, "columns": value.columns})
    return None
