"""Fitting a chain to a trace."""

import numpy as np

from ..arrays import Floats
from ..errors import StochwireError
from .spec import MarkovSpec
from .target import spec_from_codes


def fit_chain(values: Floats) -> MarkovSpec:
    low, high = values.min(), values.max()
    if low == high:
        raise StochwireError("The trace is constant.")
    own = np.array_equal(values, np.round(values)) and high - low < 128
    levels = np.arange(low, high + 1) if own else np.linspace(low, high, 64)
    return spec_from_codes(np.searchsorted((levels[1:] + levels[:-1]) / 2, values), levels)
