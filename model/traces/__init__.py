"""Measured traces, read from the files that instruments and people save."""

from .reading import Trace, read_trace

__all__ = ["Trace", "read_trace"]
