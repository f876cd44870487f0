"""What a process supplies in hardware. `Core` adds storage and flow control around it."""

from typing import Any, Generic

from amaranth.hdl import Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..model.budget import TableShape
from ..model.design import GeometryT
from .lfsr import Lfsr
from .storage import read_signature
from .timing import delayed


def table_member(shape: TableShape) -> wiring.Member:
    """A table's read ports, or all its words at once if it has none."""
    if shape.ports:
        return Out(read_signature(shape.depth, shape.width)).array(shape.ports)
    return In(shape.width).array(shape.depth)


class Datapath(wiring.Component, Generic[GeometryT]):
    """A pipeline that runs freely from reset. It is built from the geometry alone, and never sees a stall.

    Latency: `latency(geometry)` clocks from reset to the first code.

    Members
    -------
    settings : In(StructLayout), a field for each of the geometry's settings
    tables : Out(Signature), a `table_member` for each table
    codes : Out(code_bits).array(lanes)
    valid : Out(1)
    """

    def __init__(self, geometry: GeometryT) -> None:
        self.geometry = geometry
        tables = {name: table_member(shape) for name, shape in geometry.tables().items()}
        super().__init__(
            {
                "settings": In(data.StructLayout(geometry.settings())),
                "tables": Out(wiring.Signature(tables)),
                "codes": Out(geometry.code_bits).array(geometry.lanes),
                "valid": Out(1),
            }
        )

    @staticmethod
    def latency(geometry: Any) -> int:
        raise NotImplementedError

    def add_lfsr(self, m: Module, width: int, seed: str = "seed") -> Lfsr:
        """Adds a generator that starts from the setting named `seed`."""
        m.submodules[f"lfsr_{seed}"] = lfsr = Lfsr(width=width)
        m.d.comb += lfsr.seed.eq(self.settings[seed])
        return lfsr


def join_read_ports(m: Module, reader: Any, table: Any) -> None:
    """Connects a block's read port to the table, or to the port through which the table is reached."""
    m.d.comb += [table.address.eq(reader.address), reader.data.eq(table.data)]


def join_table(m: Module, user: Any, table: Any) -> None:
    """Connects two `table_member`s."""
    for mine, theirs in zip(user, table, strict=True):
        if isinstance(mine, Value):
            m.d.comb += mine.eq(theirs)
        else:
            join_read_ports(m, mine, theirs)


def looked_up(m: Module, table: Any, address: Any) -> Any:
    """The table's word at `address`, two clocks later. Block RAM is slow to deliver, so it gets a register."""
    m.d.comb += table.address.eq(address)
    return delayed(m, table.data)
