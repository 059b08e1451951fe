"""What a distribution on the labels is written with."""

from pymc_sbm.models.terms.base import Term, TermDistribution
from pymc_sbm.models.terms.covariates import CovariateRV, Encoder, Floats, NodeTerm, SparseFactor

__all__ = [
    "CovariateRV",
    "Encoder",
    "Floats",
    "NodeTerm",
    "SparseFactor",
    "Term",
    "TermDistribution",
]
