"""A twin as the stimulus in your own cocotb test. Run this file; it needs Icarus Verilog."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge
from cocotb_tools.runner import get_results, get_runner

from stochwire.firmware_tables import preset
from stochwire.model import make_design


@cocotb.test()
async def counts_rayleigh_fades(dut: Any) -> None:
    envelope = make_design(preset("rayleigh"), seed=7).twin().samples(10_000)
    levels = np.round(1000 * envelope).astype(int).clip(max=4095)
    dut.threshold.value, dut.level.value = 300, 4095
    Clock(dut.clk, 10, "ns").start(start_high=False)
    for level in [*levels.tolist(), 4095]:
        await FallingEdge(dut.clk)
        dut.level.value = level
    expected = np.count_nonzero(np.diff(levels < 300, prepend=False) & (levels < 300))
    assert int(dut.fades.value) == expected > 0


def main() -> None:
    here, runner = Path(__file__).parent, get_runner("icarus")
    with TemporaryDirectory() as folder:
        runner.build(
            sources=[here / "fade_counter.v"],
            hdl_toplevel="fade_counter",
            build_dir=folder,
            timescale=("1ns", "1ps"),
        )
        assert get_results(runner.test(test_module="fading_bench", hdl_toplevel="fade_counter")) == (1, 0)
    print("the fades were counted: as the twin predicts")


if __name__ == "__main__":
    main()
