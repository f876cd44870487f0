"""The core with the ports that exported Verilog has."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..firmware_tables.memory_map import BUS_BITS
from ..model.design import Design
from .core import PULSE_PORTS, Core


class AxiCore(wiring.Component):
    """A `Core` behind an AXI4-Stream output. Latency: the core's.

    Members
    -------
    m_axis_tdata : Out(8 * bytes * lanes)
        Each code, widened to 1, 2, 4 or 8 bytes.
    m_axis_tvalid, m_axis_tready
    m_axis_tlast : Out(1), only with several channels
    write_address, write_data, write_en : In, only with `control="native"`
        The core's write port.
    pulse_mode, tick, pulsing, arrivals, late : as the core's, only if its geometry has pulses
    """

    def __init__(self, design: Design[Any, Any], *, control: str = "none") -> None:
        self.core, self._control = Core(design, writable=control != "none"), control
        geometry = design.geometry
        members = {
            "m_axis_tdata": Out(8 * geometry.code_type.itemsize * geometry.lanes),
            "m_axis_tvalid": Out(1),
            "m_axis_tready": In(1),
        }
        if geometry.channel_count > 1:
            members["m_axis_tlast"] = Out(1)
        if geometry.pulses:
            members |= {name: self.core.signature.members[name] for name in PULSE_PORTS}
        if control == "native":
            address = In(self.core.memory_map.address_bits)
            members |= {"write_address": address, "write_data": In(BUS_BITS), "write_en": In(1)}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        geometry = core.design.geometry
        for lane, code in enumerate(core.codes):
            m.d.comb += self.m_axis_tdata.word_select(lane, 8 * geometry.code_type.itemsize).eq(code)
        m.d.comb += [self.m_axis_tvalid.eq(core.out.valid), core.out.ready.eq(self.m_axis_tready)]
        if geometry.channel_count > 1:
            m.d.comb += self.m_axis_tlast.eq(core.last)
        for name in PULSE_PORTS if geometry.pulses else ():
            inner, outer = getattr(core, name), getattr(self, name)
            m.d.comb += inner.eq(outer) if core.signature.members[name].flow == In else outer.eq(inner)
        if self._control == "native":
            m.d.comb += [
                core.write.address.eq(self.write_address),
                core.write.data.eq(self.write_data),
                core.write.en.eq(self.write_en),
            ]
        return m
