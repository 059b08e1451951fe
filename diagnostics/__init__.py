"""Functions of draws. Each takes a fit, or the plain result of `pm.sample` with its model."""

from pymc_sbm.diagnostics.communities import community_table
from pymc_sbm.diagnostics.comparison import add_log_likelihood, compare, waic
from pymc_sbm.diagnostics.criteria import bic, misclassification, partition_waic
from pymc_sbm.diagnostics.distances import adjusted_rand, hamming, nmi, rand, vi
from pymc_sbm.diagnostics.estimates import coclustering, credible_ball, point_estimate
from pymc_sbm.diagnostics.evidence import log_evidence
from pymc_sbm.diagnostics.prediction import missing_links, predict
from pymc_sbm.diagnostics.predictive import predictive_check
from pymc_sbm.diagnostics.relabelling import relabel
from pymc_sbm.diagnostics.testing import (
    bayes_factor,
    compare_groupings,
    covariate_bayes_factor,
    permutation_test,
)

__all__ = [
    "add_log_likelihood",
    "adjusted_rand",
    "bayes_factor",
    "bic",
    "coclustering",
    "community_table",
    "compare",
    "compare_groupings",
    "covariate_bayes_factor",
    "credible_ball",
    "hamming",
    "log_evidence",
    "misclassification",
    "missing_links",
    "nmi",
    "partition_waic",
    "permutation_test",
    "point_estimate",
    "predict",
    "predictive_check",
    "rand",
    "relabel",
    "vi",
    "waic",
]
