"""Simulation of the generated hardware, and the verdicts on it."""

from .verdicts import Verdict
from .verification import Evidence, verify

__all__ = ["Evidence", "Verdict", "verify"]
