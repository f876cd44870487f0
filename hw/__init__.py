"""Amaranth cores, Verilog and bitstreams."""

from .core import Core
from .strobe import ClockGenerator, strobe_increment
from .verilog import to_verilog

__all__ = ["ClockGenerator", "Core", "strobe_increment", "to_verilog"]
