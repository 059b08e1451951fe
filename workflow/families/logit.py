"""CALF-SBM, and other logistic models with fixed labels."""

import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.fitted import CommunityMatrix, Fitted
from pymc_sbm.diagnostics.partitions.block_parameters import mean_slopes
from pymc_sbm.diagnostics.partitions.relabelling import relabel, relabel_if_symmetric
from pymc_sbm.families.partitioned import Partitioned
from pymc_sbm.models.distributions.networks.logit import BlockLogitRV
from pymc_sbm.models.graph.inspection import label_variable, network_variables
from pymc_sbm.models.graph.recipe import recipe_of
from pymc_sbm.models.libraries.for_arviz import Trace
from pymc_sbm.networks.network import Network
from pymc_sbm.samplers.chain import Length


class Logit(Partitioned):
    name = "logit"
    has_block_parameters = True
    divergence_remedy = "That is usual when k leaves a community almost empty: try a smaller k."

    def recognises(self, model: pm.Model) -> bool:
        likelihood, prior = network_variables(model)[0].owner.op, label_variable(model).owner.op
        return isinstance(likelihood, BlockLogitRV) and isinstance(prior, pm.Categorical)

    def usual_length(self, network: Network) -> Length:
        return Length(400, 600, 1)

    def relabelled(self, idata: Trace, model: pm.Model) -> Trace | None:
        return relabel(idata) if recipe_of(model) else relabel_if_symmetric(idata, model)

    def slopes(self, fit: Fitted) -> pd.DataFrame:
        return mean_slopes(fit, fit.labels.to_numpy())

    def between_communities(self, fit: Fitted) -> CommunityMatrix:
        return CommunityMatrix("Slope on similarity (beta)", self.slopes(fit), signed=True)
