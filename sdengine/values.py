"""What immutable values are made of: read-only arrays, and attributes that are computed once."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

_Value = TypeVar("_Value")


class cached_property(functools.cached_property[_Value]):
    """Before Python 3.12 the standard one holds a lock while it computes, which a forked child would wait on."""

    def __init__(self, function: Callable[[Any], _Value]) -> None:
        super().__init__(function)
        self.lock = contextlib.nullcontext()


def frozen(values: ArrayLike) -> np.ndarray:
    """A read-only copy."""
    array = np.array(values)
    array.flags.writeable = False
    return array


def by_name(variables: Iterable[str], values: np.ndarray) -> dict[str, np.ndarray]:
    """A mapping of read-only arrays from [variable, ...]."""
    return dict(zip(variables, frozen(values), strict=True))


def stack(named: Mapping[str, np.ndarray]) -> np.ndarray:
    """[variable, ...] from a mapping."""
    return np.array(list(named.values()))
