"""The `shaped` core in software."""

from collections.abc import Mapping

import numpy as np
from numba import int64, njit

from ..arrays import Ints
from ..design import CHUNK, Scale, Table, Twin
from ..driver import GAUSSIAN_BITS, INPUT_BITS, POWER_SHIFT
from ..white import GaussianStream
from .geometry import ShapedGeometry

_LIMIT = 2 ** (GAUSSIAN_BITS - 1)
_MOST_POWER = 2 ** INPUT_BITS["envelope"] - 1
_BLOCK = 2048
"""Samples filtered at a time, so that all the passes over them stay in the first-level cache."""


class Filters:
    """The source and the cascades. `history` is the state, laid out as its table is."""

    def __init__(
        self, geometry: ShapedGeometry, tables: Mapping[str, Table], state: int, *, cleared: bool = False
    ) -> None:
        self._geometry, self.source = geometry, GaussianStream(tables["gaussian"], state)
        if geometry.sections:
            taps = (
                tables["coefficients"].signed().reshape(geometry.sections, geometry.branches, geometry.slot)
            )
            self._taps = [np.ascontiguousarray(taps[..., places]) for places in geometry.tap_places()]
            shape = (geometry.sections + 1, geometry.branches, geometry.ring)
            self.history = (
                np.zeros(shape, dtype=np.int64) if cleared else tables["history"].signed().reshape(shape)
            )

    def take(self, count: int) -> Ints:
        """The top 16 bits of the next outputs: shape (count, branches)."""
        geometry = self._geometry
        values = self.source.take(count * geometry.branches).reshape(count, geometry.branches)
        if geometry.sections:
            _filter(values, self._taps[0], self._taps[1], self.history, geometry.data_bits, geometry.point)
        return values

    def settle(self, count: int) -> Ints:
        for start in range(0, count, CHUNK):
            self.take(min(CHUNK, count - start))
        return self.history


class ShapedTwin(Twin):
    def __init__(
        self, geometry: ShapedGeometry, scale: Scale, tables: Mapping[str, Table], settings: Mapping[str, int]
    ) -> None:
        super().__init__(geometry, scale)
        self._shape, self._tables, self._offset = geometry, tables, settings.get("line_of_sight", 0)
        self._filters = Filters(geometry, tables, settings["seed"])

    def _fill(self, out: Ints) -> None:
        shape = self._shape
        if not shape.sections and not shape.map:
            self._filters.source.fill(out)
            return
        values = self._filters.take(out.size)
        if shape.map is None:
            out[:] = values[:, 0]
        elif shape.rank == "envelope":
            shape.map.apply(self._tables["marginal"], _power(values, self._offset), out)
        else:
            codes = (
                values.view(np.uint16) ^ _LIMIT
                if shape.rank == "linear"
                else np.abs(values).view(np.uint16).clip(max=_LIMIT - 1)
            )
            shape.map.apply(self._tables["marginal"], codes, out)


@njit(cache=True, nogil=True)
def _power(values: Ints, offset: int) -> Ints:
    powers = np.empty(len(values), dtype=np.int32)
    for index in range(len(values)):
        total = min(int64(values[index, -1]) + offset, _LIMIT - 1) ** 2
        for branch in range(values.shape[1] - 1):
            total += int64(values[index, branch]) ** 2
        powers[index] = min(total >> POWER_SHIFT, _MOST_POWER)
    return powers


@njit(cache=True, nogil=True)
def _filter(values: Ints, forward: Ints, feedback: Ints, history: Ints, data_bits: int, point: int) -> None:
    ring, widen = history.shape[2], data_bits - GAUSSIAN_BITS
    x, y = np.empty(ring + _BLOCK, dtype=np.int64), np.empty(ring + _BLOCK, dtype=np.int64)
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        for branch in range(values.shape[1]):
            x[:ring] = history[0, branch]
            for index in range(len(block)):
                x[ring + index] = int64(block[index, branch]) << widen
            history[0, branch] = x[len(block) : len(block) + ring]
            for section in range(len(forward)):
                y[:ring] = history[section + 1, branch]
                _section(
                    x,
                    y,
                    ring,
                    len(block),
                    forward[section, branch],
                    feedback[section, branch],
                    data_bits,
                    point,
                )
                history[section + 1, branch] = y[len(block) : len(block) + ring]
                x, y = y, x
            for index in range(len(block)):
                block[index, branch] = x[ring + index] >> widen


@njit(inline="always")
def _section(
    x: Ints, y: Ints, ring: int, count: int, forward: Ints, feedback: Ints, bits: int, point: int
) -> None:
    sums, limit = y[ring : ring + count], 1 << bits - 1
    sums[:] = 1 << point - 1
    for age in range(forward.size):
        delayed, tap = x[ring - age : ring - age + count], forward[age]
        for index in range(count):
            sums[index] += tap * delayed[index]
    # The two newest outputs stay in registers, since the loop can go no faster than they come round.
    first, second = feedback[0] if feedback.size > 0 else 0, feedback[1] if feedback.size > 1 else 0
    newest, older, rest = y[ring - 1], y[ring - 2], feedback[:1:-1].copy()
    past = y[ring - feedback.size :]
    for index in range(count):
        total = sums[index] + second * older
        for tap in range(rest.size):
            total += rest[tap] * past[np.uint64(index + tap)]
        newest, older = min(max(total + first * newest >> point, -limit), limit - 1), newest
        sums[index] = newest
