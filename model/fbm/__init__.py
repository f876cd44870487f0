"""Long-range dependence, after Norros, Mannersalo and Wang, "Simulation of Fractional Brownian Motion with
Conditionalized Random Midpoint Displacement"."""

from .design import FbmDesign
from .rmd import rmd, rmd_covariance, rmd_on_the_fly
from .spec import spec_from_variance

DESIGN = FbmDesign

__all__ = ["rmd", "rmd_covariance", "rmd_on_the_fly", "spec_from_variance"]
