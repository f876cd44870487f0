"""Gilbert-Elliott loss on a packet stream: one draw for each packet decides whether it passes."""

from typing import Any

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from stochwire.firmware_tables import preset
from stochwire.hw import Core
from stochwire.model import make_design

DESIGN = make_design(preset("gilbert-elliott"))
BEATS = stream.Signature(data.StructLayout({"data": 16, "last": 1}))


class LossyLink(wiring.Component):
    """Drops whole packets between `sink` and `source`. Latency: none."""

    sink: In(BEATS)
    source: Out(BEATS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loss = loss = Core(DESIGN)
        lost = loss.out.payload
        m.d.comb += [
            self.source.payload.eq(self.sink.payload),
            self.source.valid.eq(self.sink.valid & loss.out.valid & ~lost),
            self.sink.ready.eq(loss.out.valid & (lost | self.source.ready)),
            # The core holds its draw until the packet's last beat has gone by.
            loss.out.ready.eq(self.sink.valid & self.sink.ready & self.sink.payload.last),
        ]
        return m


def main(packets: int = 2000, length: int = 3) -> None:
    link, beats = LossyLink(), []

    async def bench(context: Any) -> None:
        context.set(link.source.ready, 1)
        context.set(link.sink.valid, 1)
        for number, beat in np.ndindex(packets, length):
            context.set(link.sink.payload, {"data": number, "last": beat == length - 1})
            passed, payload = (
                await context.tick().sample(link.source.valid, link.source.payload).until(link.sink.ready)
            )
            beats.extend([payload.data] * passed)

    simulator = Simulator(link)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert np.array_equal(beats, np.repeat(np.flatnonzero(DESIGN.twin().codes(packets) == 0), length))
    print(f"lost {packets - len(beats) // length} of {packets} packets: as the twin predicts")


if __name__ == "__main__":
    main()
