"""The shape of a hold core, and its twin."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from numba import int64, njit, uint64
from pydantic import Field

from ..arrays import Ints, Words
from ..budget import TableShape
from ..design import ChunkedTwin, Geometry, Scale, Table
from ..rng import STATE_BITS, WORD_BITS
from ..sampler import SamplerShape, draw
from ..words import WordStream
from .times import LONGEST, SPANS

TIME_BITS = LONGEST.bit_length() - 1
SHIFT_BITS = 5
AMPLITUDE_RANDOM_BITS = 30
"""The top of each random word picks the amplitude, and the rest the span of holding times."""
SPAN_BITS = SPANS.bit_length() - 1
SPAN_SAMPLER = SamplerShape("compact", 1, SPAN_BITS, WORD_BITS - AMPLITUDE_RANDOM_BITS - SPAN_BITS)
OFFSET_DELAY = 6
"""The time within a span comes from this many words later. Wide spans are long, so that word is spare."""
_SPAN_THRESHOLD_BITS = SPAN_SAMPLER.precision


class HoldGeometry(Geometry):
    label_bits: Annotated[int, Field(ge=1, le=16)]
    precision: Annotated[int, Field(ge=1, lt=AMPLITUDE_RANDOM_BITS)]
    value_bits: Annotated[int, Field(ge=0, le=32)] = 0

    @property
    def code_bits(self) -> int:
        return self.value_bits or self.label_bits

    @property
    def sampler(self) -> SamplerShape:
        return SamplerShape("compact", 1, self.label_bits, self.precision)

    def tables(self) -> dict[str, TableShape]:
        """A word of `spans` is `shift << 20 | first − 1`."""
        return {
            "amplitudes": self.sampler.table_shape(),
            "holds": SPAN_SAMPLER.table_shape(),
            "spans": TableShape(SPANS, TIME_BITS + SHIFT_BITS),
        } | ({"values": TableShape(2**self.label_bits, self.value_bits)} if self.value_bits else {})

    def _settings(self) -> dict[str, int]:
        """`start_left` is the number of samples after the first that keep `start_code`."""
        return {"seed": STATE_BITS, "start_code": self.code_bits, "start_left": TIME_BITS}

    def describe(self) -> str:
        return f"{self.label_bits}-bit amplitudes with {self.precision}-bit thresholds, holds up to 2^{TIME_BITS}"


class HoldTwin(ChunkedTwin):
    def __init__(
        self, geometry: HoldGeometry, scale: Scale, tables: Mapping[str, Table], settings: Mapping[str, int]
    ) -> None:
        super().__init__(geometry, scale)
        values = (
            tables["values"].words
            if geometry.value_bits
            else np.arange(2**geometry.label_bits, dtype=np.uint64)
        )
        self._tables = (tables["amplitudes"].words, values, tables["holds"].words, tables["spans"].words)
        self._widths = (geometry.label_bits, geometry.precision)
        self._stream = WordStream(settings["seed"])
        self._state = np.array([settings["start_code"], settings["start_left"], 0, 0])

    def _fill(self, out: Ints) -> None:
        _hold(self._tables, self._widths, self._stream.take(out.size), self._state, out)


@njit(cache=True, nogil=True)
def _hold(
    tables: tuple[Words, Words, Words, Words], widths: tuple[int, int], random: Words, state: Ints, out: Ints
) -> None:
    amplitudes, values, holds, spans = tables
    label_bits, precision, span_bits = uint64(widths[0]), uint64(widths[1]), uint64(SPAN_BITS)
    code, left, mask, age = state[0], state[1], state[2], state[3]
    for index in range(out.size):
        out[index], word = code, random[index]
        age += 1
        left += int64(word) & mask if age == OFFSET_DELAY else 0
        left -= 1
        if left < 0:
            code = int64(values[draw(amplitudes, word, label_bits, precision)])
            rest = word << uint64(AMPLITUDE_RANDOM_BITS)
            span = int64(spans[draw(holds, rest, span_bits, uint64(_SPAN_THRESHOLD_BITS))])
            left, mask, age = span & LONGEST - 1, (1 << (span >> TIME_BITS)) - 1, 0
    state[0], state[1], state[2], state[3] = code, left, mask, age
