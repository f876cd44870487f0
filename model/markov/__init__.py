"""Markov chains in a ROM, after Chernoyarov et al., "Digital simulators of the random processes"."""

from .design import MarkovDesign

DESIGN = MarkovDesign
