"""PyMC distributions, and one builder for each published model."""

from pymc_sbm.models.assembly.editing import edit
from pymc_sbm.models.bcdc import bcdc
from pymc_sbm.models.calf import calf
from pymc_sbm.models.distributions.covariates.categorical import BlockCategorical
from pymc_sbm.models.distributions.covariates.count import BlockCount
from pymc_sbm.models.distributions.covariates.multinomial import BlockMultinomial
from pymc_sbm.models.distributions.covariates.normal import BlockNormal
from pymc_sbm.models.distributions.networks.bernoulli import BlockBernoulli
from pymc_sbm.models.distributions.networks.bernoulli_poisson import BernoulliPoisson
from pymc_sbm.models.distributions.networks.degree_corrected import BlockDegreeCorrected
from pymc_sbm.models.distributions.networks.logit import BlockLogit
from pymc_sbm.models.distributions.networks.normal_edges import BlockNormalEdges
from pymc_sbm.models.distributions.networks.poisson import BlockPoisson
from pymc_sbm.models.distributions.networks.regression import BlockRegression
from pymc_sbm.models.distributions.partitions.gibbs_type import prior_n_communities
from pymc_sbm.models.distributions.partitions.priors import (
    CRP,
    MFM,
    DirichletMultinomial,
    Gnedin,
    PitmanYor,
)
from pymc_sbm.models.distributions.weights.lognormal import BlockLogNormal
from pymc_sbm.models.distributions.weights.signs import BlockSigns
from pymc_sbm.models.dynamic import dynamic
from pymc_sbm.models.edge_partition import agm, gp_epm, hgp_epm
from pymc_sbm.models.finite import finite
from pymc_sbm.models.irm import irm
from pymc_sbm.models.mfm import mfm

__all__ = [
    "CRP",
    "MFM",
    "BernoulliPoisson",
    "BlockBernoulli",
    "BlockCategorical",
    "BlockCount",
    "BlockDegreeCorrected",
    "BlockLogNormal",
    "BlockLogit",
    "BlockMultinomial",
    "BlockNormal",
    "BlockNormalEdges",
    "BlockPoisson",
    "BlockRegression",
    "BlockSigns",
    "DirichletMultinomial",
    "Gnedin",
    "PitmanYor",
    "agm",
    "bcdc",
    "calf",
    "dynamic",
    "edit",
    "finite",
    "gp_epm",
    "hgp_epm",
    "irm",
    "mfm",
    "prior_n_communities",
]

# The one import against the layers. However a program comes by a distribution, `pm.sample` must
# find its step.
import pymc_sbm.samplers  # noqa: F401
