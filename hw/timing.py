"""Delays and start-up flags for pipelines."""

from typing import Any

from amaranth.hdl import Const, Module, Signal, Value


def delayed(m: Module, value: Any, clocks: int = 1) -> Any:
    """`value` as it was `clocks` ago. The registers ignore reset: `after` tells when they hold data."""
    for _ in range(clocks):
        stage = Signal(Value.cast(value).shape(), reset_less=True)
        m.d.sync += stage.eq(value)
        value = stage
    return value


def after(m: Module, clocks: int) -> Any:
    """Low for the first `clocks` clocks after reset, then high."""
    if clocks == 0:
        return Const(1)
    filled = Signal(clocks)
    m.d.sync += filled.eq(filled << 1 | 1)
    return filled[-1]
