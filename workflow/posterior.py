"""Every estimate that can be asked of a model's draws."""

from pymc_sbm.estimates.parameters import Parameters
from pymc_sbm.estimates.prediction import Prediction


class Posterior(Parameters, Prediction):
    """The part of `Fit` that the summary and the report read."""
