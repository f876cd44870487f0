"""The shape of an arrivals core, and its twin."""

from collections.abc import Mapping

import numpy as np
from numba import njit, uint64

from ..arrays import Ints, Words
from ..budget import TableShape
from ..coding import GAP_BITS
from ..design import ChunkedTwin, Geometry, Scale, Table
from ..pieces import QuantileShape, evaluate, locate
from ..rng import STATE_BITS
from ..words import WordStream

RENEWAL_BITS = 24
CLOCKS_PER_GAP = 5
EXPONENTIAL = QuantileShape(
    zero_bits=31, octaves=32, segment_bits=3, base_bits=20, slope_bits=12, bend_bits=8, shift=12
)
"""Exact to a tail probability of 2^−31, which is 21.5 mean gaps."""
_FIELDS = EXPONENTIAL.fields


class ArrivalsGeometry(Geometry):
    @property
    def code_bits(self) -> int:
        return GAP_BITS

    @property
    def clocks_per_transfer(self) -> int:
        return CLOCKS_PER_GAP

    def tables(self) -> dict[str, TableShape]:
        return {"exponential": EXPONENTIAL.table_shape}

    def _settings(self) -> dict[str, int]:
        """`renewal` is (1 − ρ)·2^24 − 1. One number sets both the decay and the odds, so the mean is exact."""
        return {"seed": STATE_BITS, "renewal": RENEWAL_BITS, "start": GAP_BITS}

    def describe(self) -> str:
        return f"{GAP_BITS}-bit gaps, one every {CLOCKS_PER_GAP} clocks"


class ArrivalsTwin(ChunkedTwin):
    """Each gap takes two random words: one for the innovation, and one for whether it is added."""

    def __init__(self, geometry: Geometry, scale: Scale, table: Table, settings: Mapping[str, int]) -> None:
        super().__init__(geometry, scale)
        self._words, self._renewal, self._gap = table.words, settings["renewal"], settings["start"]
        self._stream = WordStream(settings["seed"])

    def _fill(self, out: Ints) -> None:
        self._gap = _recur(
            self._words, self._stream.take(2 * out.size), np.uint64(self._renewal), np.uint64(self._gap), out
        )


def decayed(gaps: Ints, renewal: int) -> Ints:
    """What is left of each gap in the next: it loses (1 − ρ)·gap, rounded."""
    gaps = gaps.astype(np.int64)
    return gaps - (gaps * (renewal + 1) + (1 << RENEWAL_BITS - 1) >> RENEWAL_BITS)


@njit(cache=True, nogil=True)
def _recur(words: Words, random: Words, renewal: np.uint64, gap: np.uint64, out: Ints) -> np.uint64:
    point = uint64(RENEWAL_BITS)
    rho, rounding = uint64(2**RENEWAL_BITS - 1) - renewal, uint64(2 ** (RENEWAL_BITS - 1) - 1)
    for index in range(out.size):
        row, fraction = locate(random[2 * index], uint64(0), _FIELDS)
        renews = random[2 * index + 1] >> uint64(64 - RENEWAL_BITS) <= renewal
        innovation = evaluate(words[row], fraction, _FIELDS) * uint64(renews)
        # This is `decayed(gap) + innovation`, with the fewest steps between one gap and the next.
        gap = min(gap * rho + (innovation << point | rounding) >> point, uint64(2**GAP_BITS - 1))
        out[index] = gap
    return gap
