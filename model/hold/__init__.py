"""Independent amplitudes held for random times, after Andronico, Casale and La Corte, "A Method for the
Generation of Correlated Random Processes"."""

from .design import HoldDesign
from .times import acf_from_holding_times, holding_times_from_acf

DESIGN = HoldDesign

__all__ = ["acf_from_holding_times", "holding_times_from_acf"]
