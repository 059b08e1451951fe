"""The public names. The package imports this module when one of them is first used."""

from pymc_sbm import diagnostics
from pymc_sbm.diagnostics import (
    bayes_factor,
    bic,
    compare,
    covariate_bayes_factor,
    partition_waic,
    relabel,
    waic,
)
from pymc_sbm.diagnostics.convergence import ConvergenceWarning
from pymc_sbm.diagnostics.prediction.prior import prior_predictive
from pymc_sbm.dynamics.result import DynamicFit
from pymc_sbm.fitting import fit
from pymc_sbm.links.result import Links
from pymc_sbm.links.training import predict_links
from pymc_sbm.loading import load
from pymc_sbm.model_choice.find_communities import find_communities
from pymc_sbm.model_choice.select_k import select_k
from pymc_sbm.models import (
    CRP,
    MFM,
    BernoulliPoisson,
    BlockBernoulli,
    BlockCategorical,
    BlockCount,
    BlockDegreeCorrected,
    BlockLogit,
    BlockLogNormal,
    BlockMultinomial,
    BlockNormal,
    BlockNormalEdges,
    BlockPoisson,
    BlockRegression,
    BlockSigns,
    DirichletMultinomial,
    Gnedin,
    PitmanYor,
    agm,
    bcdc,
    calf,
    dynamic,
    edit,
    finite,
    gp_epm,
    hgp_epm,
    irm,
    mfm,
    prior_n_communities,
)
from pymc_sbm.networks import InputError, Network, examples, read_network, read_networks, simulate
from pymc_sbm.networks.holdout import hold_out
from pymc_sbm.result import Fit
from pymc_sbm.samplers import CollapsedGibbs, EdgePartitionGibbs, LogitLabels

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
    "CollapsedGibbs",
    "ConvergenceWarning",
    "DirichletMultinomial",
    "DynamicFit",
    "EdgePartitionGibbs",
    "Fit",
    "Gnedin",
    "InputError",
    "Links",
    "LogitLabels",
    "Network",
    "PitmanYor",
    "agm",
    "bayes_factor",
    "bcdc",
    "bic",
    "calf",
    "compare",
    "covariate_bayes_factor",
    "diagnostics",
    "dynamic",
    "edit",
    "examples",
    "find_communities",
    "finite",
    "fit",
    "gp_epm",
    "hgp_epm",
    "hold_out",
    "irm",
    "load",
    "mfm",
    "partition_waic",
    "predict_links",
    "prior_n_communities",
    "prior_predictive",
    "read_network",
    "read_networks",
    "relabel",
    "select_k",
    "simulate",
    "waic",
]
