"""PyMC distributions, and one builder for each published model."""

from pymc_sbm.models.bernoulli import BlockBernoulli
from pymc_sbm.models.block_models import bcdc, finite, irm, mfm
from pymc_sbm.models.categorical import BlockCategorical
from pymc_sbm.models.normal import BlockNormal
from pymc_sbm.models.normal_edges import BlockNormalEdges
from pymc_sbm.models.partition_prior import prior_n_communities
from pymc_sbm.models.poisson import BlockDegreeCorrected, BlockPoisson
from pymc_sbm.models.priors import CRP, MFM, DirichletMultinomial, Gnedin, PitmanYor

__all__ = [
    "CRP",
    "MFM",
    "BlockBernoulli",
    "BlockCategorical",
    "BlockDegreeCorrected",
    "BlockNormal",
    "BlockNormalEdges",
    "BlockPoisson",
    "DirichletMultinomial",
    "Gnedin",
    "PitmanYor",
    "bcdc",
    "finite",
    "irm",
    "mfm",
    "prior_n_communities",
]
