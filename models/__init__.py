"""PyMC distributions, and one builder for each published model."""

from pymc_sbm.models.bernoulli import BlockBernoulli
from pymc_sbm.models.bernoulli_poisson import BernoulliPoisson
from pymc_sbm.models.block_models import bcdc, finite, irm, mfm
from pymc_sbm.models.calf_model import calf
from pymc_sbm.models.categorical import BlockCategorical
from pymc_sbm.models.edge_partition import agm, gp_epm, hgp_epm
from pymc_sbm.models.logit import BlockLogit
from pymc_sbm.models.normal import BlockNormal
from pymc_sbm.models.normal_edges import BlockNormalEdges
from pymc_sbm.models.partition_prior import prior_n_communities
from pymc_sbm.models.poisson import BlockDegreeCorrected, BlockPoisson
from pymc_sbm.models.priors import CRP, MFM, DirichletMultinomial, Gnedin, PitmanYor

__all__ = [
    "CRP",
    "MFM",
    "BernoulliPoisson",
    "BlockBernoulli",
    "BlockCategorical",
    "BlockDegreeCorrected",
    "BlockLogit",
    "BlockNormal",
    "BlockNormalEdges",
    "BlockPoisson",
    "DirichletMultinomial",
    "Gnedin",
    "PitmanYor",
    "agm",
    "bcdc",
    "calf",
    "finite",
    "gp_epm",
    "hgp_epm",
    "irm",
    "mfm",
    "prior_n_communities",
]
