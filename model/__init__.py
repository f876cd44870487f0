"""Specs, designs, twins and statistics. Nothing here needs Amaranth."""

from .design import Design, Twin
from .errors import StochwireError
from .markov.target import spec_from_density
from .registry import load_spec, make_design, parse_spec
from .spec import Spec
from .statistics import Statistics

__all__ = [
    "Design",
    "Spec",
    "Statistics",
    "StochwireError",
    "Twin",
    "load_spec",
    "make_design",
    "parse_spec",
    "spec_from_density",
]
