"""Any marginal with any spectrum, after Santos Filho, Yacoub and Fraidenraich, "Simulating Non-Realizable
Processes"."""

from .design import ShapedDesign
from .ranks import arrange, rank_match, rank_vector

DESIGN = ShapedDesign

__all__ = ["arrange", "rank_match", "rank_vector"]
