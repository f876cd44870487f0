"""A working memory that starts from a table, and a multiplier that is shared between taps."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .arithmetic import PRODUCT_LATENCY, product, saturated
from .storage import read_signature
from .timing import delayed


class WorkingMemory(wiring.Component):
    """RAM that copies the table `start` after reset, which takes `filling(depth)` clocks.

    Latency: two clocks from `address` to `data`. A write shows at an address given one clock later.

    Members
    -------
    start : Out(read_signature)
    address : In(range(depth))
    data : Out(signed(width))
    write_address, write_data, write_en : In
    """

    def __init__(self, *, depth: int, width: int) -> None:
        self._depth = depth
        reading = {
            "start": Out(read_signature(depth, width)),
            "address": In(range(depth)),
            "data": Out(signed(width)),
        }
        super().__init__(
            reading | {"write_address": In(range(depth)), "write_data": In(signed(width)), "write_en": In(1)}
        )

    @staticmethod
    def filling(depth: int) -> int:
        return depth + 2

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = Memory(shape=signed(len(self.data)), depth=self._depth, init=[])
        reader, writer = words.read_port(), words.write_port()
        m.d.comb += [reader.addr.eq(self.address), self.data.eq(delayed(m, reader.data))]
        left = Signal(range(-1, self._depth), init=self._depth - 1)
        with m.If(~left[-1]):
            m.d.sync += left.eq(left - 1)
        m.d.comb += self.start.address.eq(left)
        copying = Signal(2)
        m.d.sync += copying.eq(copying << 1 | ~left[-1])
        m.d.comb += [
            writer.addr.eq(Mux(copying[1], delayed(m, self.start.address, 2), self.write_address)),
            writer.data.eq(Mux(copying[1], delayed(m, self.start.data), self.write_data)),
            writer.en.eq(copying[1] | self.write_en),
        ]
        return m


class Accumulator(wiring.Component):
    """Sums up to `terms` products, one a clock, exactly; then rounds once and saturates.

    Latency: `result` holds a sum `LATENCY` clocks after its last term.

    Members
    -------
    operand, coefficient : In(signed)
        The coefficient has `point` fraction bits.
    first : In(1)
        This term begins a new sum.
    result : Out(signed(result_bits))
    """

    LATENCY = PRODUCT_LATENCY + 2

    def __init__(
        self, *, data_bits: int, coefficient_bits: int, point: int, terms: int, result_bits: int
    ) -> None:
        self._point, self._sum_bits = point, data_bits + coefficient_bits + terms.bit_length()
        inputs = {
            "operand": In(signed(data_bits)),
            "coefficient": In(signed(coefficient_bits)),
            "first": In(1),
        }
        super().__init__(inputs | {"result": Out(signed(result_bits))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        total, term = (
            Signal(signed(self._sum_bits), reset_less=True),
            product(m, self.operand, self.coefficient),
        )
        m.d.sync += total.eq(Mux(delayed(m, self.first, PRODUCT_LATENCY), 1 << self._point - 1, total) + term)
        m.d.comb += self.result.eq(delayed(m, saturated(total.shift_right(self._point), len(self.result))))
        return m
