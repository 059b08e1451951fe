"""Step methods. Importing this package lets `pm.sample` pick them by itself."""

from pymc_sbm.samplers.base import register
from pymc_sbm.samplers.blocks.hyper.block_priors import BlockPriors
from pymc_sbm.samplers.blocks.hyper.covariates import CovariateScales, FeatureConcentration
from pymc_sbm.samplers.blocks.hyper.degree_correction import ExtraCountsGibbs, PropensityGibbs
from pymc_sbm.samplers.blocks.hyper.own_parameters import TabledNUTS
from pymc_sbm.samplers.blocks.hyper.pair_effects import PairEffects
from pymc_sbm.samplers.blocks.hyper.weights import WeightGibbs
from pymc_sbm.samplers.blocks.step import CollapsedGibbs
from pymc_sbm.samplers.dynamic.step import PathGibbs
from pymc_sbm.samplers.logit.coefficients import LogitCoefficients
from pymc_sbm.samplers.logit.step import LogitLabels
from pymc_sbm.samplers.overlapping.step import EdgePartitionGibbs

__all__ = ["CollapsedGibbs", "CovariateScales", "EdgePartitionGibbs", "LogitLabels"]

register(
    PathGibbs,
    LogitLabels,
    CollapsedGibbs,
    EdgePartitionGibbs,
    CovariateScales,
    PropensityGibbs,
    PairEffects,
    ExtraCountsGibbs,
    BlockPriors,
    WeightGibbs,
    FeatureConcentration,
    LogitCoefficients,
    TabledNUTS,
)
