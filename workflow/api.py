"""The public names. The package imports this module when one of them is first used."""

from pymc_sbm import diagnostics
from pymc_sbm.diagnostics.convergence import ConvergenceWarning
from pymc_sbm.fitting import fit
from pymc_sbm.models import (
    CRP,
    MFM,
    BlockBernoulli,
    BlockCategorical,
    BlockDegreeCorrected,
    BlockNormal,
    BlockNormalEdges,
    BlockPoisson,
    DirichletMultinomial,
    Gnedin,
    PitmanYor,
    bcdc,
    finite,
    irm,
    mfm,
    prior_n_communities,
)
from pymc_sbm.networks import InputError, Network, examples, read_network, simulate
from pymc_sbm.result import Fit, load
from pymc_sbm.samplers import CollapsedGibbs

__all__ = [
    "CRP",
    "MFM",
    "BlockBernoulli",
    "BlockCategorical",
    "BlockDegreeCorrected",
    "BlockNormal",
    "BlockNormalEdges",
    "BlockPoisson",
    "CollapsedGibbs",
    "ConvergenceWarning",
    "DirichletMultinomial",
    "Fit",
    "Gnedin",
    "InputError",
    "Network",
    "PitmanYor",
    "bcdc",
    "diagnostics",
    "examples",
    "finite",
    "fit",
    "irm",
    "load",
    "mfm",
    "prior_n_communities",
    "read_network",
    "simulate",
]
