"""Functions of draws. Each takes a fit or the plain result of `pm.sample`."""

from pymc_sbm.diagnostics.communities import community_table
from pymc_sbm.diagnostics.distances import adjusted_rand, hamming, nmi, rand, vi
from pymc_sbm.diagnostics.estimates import coclustering, credible_ball, point_estimate

__all__ = [
    "adjusted_rand",
    "coclustering",
    "community_table",
    "credible_ball",
    "hamming",
    "nmi",
    "point_estimate",
    "rand",
    "vi",
]
