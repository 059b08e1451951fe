"""CALF-SBM, and other logistic models with fixed labels."""

import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.fitted import CommunityMatrix, Fitted
from pymc_sbm.diagnostics.partitions.block_parameters import mean_slopes
from pymc_sbm.diagnostics.partitions.relabelling import overlap_orders, reordered
from pymc_sbm.families.partitioned import Partitioned
from pymc_sbm.models.distributions.networks.logit import BlockLogitRV
from pymc_sbm.models.graph.inspection import label_variable, network_variables
from pymc_sbm.models.graph.recipe import recipe_of
from pymc_sbm.samplers.chain import Length
from pymc_sbm.samplers.logit.layout import layout_of
from pymc_sbm.samplers.logit.step import FIXED_LABELS


class Logit(Partitioned):
    name = "logit"
    has_block_parameters = True
    divergence_remedy = "That can happen when k leaves a community almost empty: try a smaller k."

    def recognises(self, model: pm.Model) -> bool:
        likelihood, prior = network_variables(model)[0].owner.op, label_variable(model).owner.op
        return isinstance(likelihood, BlockLogitRV) and isinstance(prior, FIXED_LABELS)

    def usual_length(self, model: pm.Model) -> Length:
        return Length(400 if layout_of(model) is None else 250, 600, 1)  # NUTS tunes for longer

    def relabelled(self, fit: Fitted) -> Trace | None:
        recipe = recipe_of(fit.model)
        if recipe is None or recipe.edits:
            return super().relabelled(fit)
        orders = overlap_orders(fit.label_draws, fit.labels.to_numpy(), recipe.settings["k"])
        dims = fit.model.named_vars_to_dims
        axes = {name: own for name, own in dims.items() if name in fit.idata.posterior}
        return reordered(
            fit.idata, orders, {name: own for name, own in axes.items() if "node" not in own}, "z"
        )

    def slopes(self, fit: Fitted) -> pd.DataFrame:
        return mean_slopes(fit, fit.labels.to_numpy())

    def between_communities(self, fit: Fitted) -> CommunityMatrix:
        return CommunityMatrix("Slope on similarity (beta)", self.slopes(fit), signed=True)
