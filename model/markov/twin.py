"""The Markov core in software."""

from collections.abc import Mapping

import numpy as np
from numba import njit, uint64

from ..arrays import Ints, Words
from ..design import Scale, Table, Twin
from ..rng import WordStream
from ..sampler import draw
from .geometry import MarkovGeometry


class MarkovTwin(Twin):
    def __init__(
        self, geometry: MarkovGeometry, scale: Scale, tables: Mapping[str, Table], settings: Mapping[str, int]
    ) -> None:
        super().__init__(geometry, scale)
        self._shape = geometry
        self._words, self._values = tables["transitions"].words, tables.get("values")
        self._streams = [WordStream(settings[f"seed{stream}"]) for stream in range(geometry.streams)]
        starts = [settings[f"start{channel}"] for channel in range(geometry.channels)]
        self._states = np.array(starts, dtype=np.uint64)

    def _fill(self, out: Ints) -> None:
        shape, sampler = self._shape, self._shape.sampler
        columns = out.reshape(len(out), -1)
        widths = (sampler.column_bits, sampler.label_bits, sampler.threshold_bits, shape.history_bits)
        half = shape.levels // 2 if shape.folded else 0
        for index, stream in enumerate(self._streams):
            random = stream.take(out.size // shape.streams).reshape(len(out), -1)
            mine = slice(index, None, shape.streams)
            _walk(self._words, random, self._states[mine], columns[:, mine], widths, half)
        if self._values is not None:
            out[...] = self._values.words[out]


@njit(cache=True, nogil=True)
def _walk(
    words: Words, random: Words, states: Words, out: Ints, widths: tuple[int, int, int, int], half: int
) -> None:
    column_bits, label_bits, threshold_bits = uint64(widths[0]), uint64(widths[1]), uint64(widths[2])
    history_bits, one, folded = uint64(widths[3]), uint64(1), uint64(half > 0)
    for channel in range(states.size):
        upper = states[channel] >> history_bits
        history = states[channel] ^ upper << history_bits
        for index in range(len(out)):
            label = draw(
                words, history >> folded, random[index, channel], column_bits, label_bits, threshold_bits
            )
            history = history >> label_bits | label << (history_bits - label_bits)
            upper ^= label & folded
            out[index, channel] = uint64(half) + ((label >> folded) ^ (upper - one) * folded)
        states[channel] = upper << history_bits | history
