"""Functions of draws. Each takes a fit, or the plain result of `pm.sample` with its model."""

import lazy_loader

from pymc_sbm.diagnostics.comparison.bayes_factors import (
    bayes_factor,
    compare_groupings,
    covariate_bayes_factor,
    permutation_test,
)
from pymc_sbm.diagnostics.comparison.criteria import bic, misclassification, partition_waic
from pymc_sbm.diagnostics.comparison.evidence import log_evidence
from pymc_sbm.diagnostics.comparison.ranking import compare
from pymc_sbm.diagnostics.comparison.waic import add_log_likelihood, waic
from pymc_sbm.diagnostics.partitions.communities import community_table
from pymc_sbm.diagnostics.partitions.distances import adjusted_rand, hamming, nmi, rand, vi
from pymc_sbm.diagnostics.partitions.estimates import coclustering, credible_ball, point_estimate
from pymc_sbm.diagnostics.partitions.relabelling import relabel
from pymc_sbm.diagnostics.prediction.checks import predictive_check
from pymc_sbm.diagnostics.prediction.links import missing_links, predict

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

__getattr__ = lazy_loader.attach(__name__, ["plots"])[0]  # Matplotlib is slow to import
