"""CALF-SBM, and other logistic models with fixed labels."""

import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.fitted import CommunityMatrix
from pymc_sbm.diagnostics.partitions.block_parameters import mean_slopes
from pymc_sbm.diagnostics.partitions.relabelling import overlap_orders, reordered
from pymc_sbm.families.base import Family
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.graph.recipe import recipe_of
from pymc_sbm.networks.network import Network
from pymc_sbm.output.reported import Reported
from pymc_sbm.samplers.chain import Length


class Logit(Family):
    name = "logit"
    has_block_parameters = True
    divergence_remedy = "That can happen when k leaves a community almost empty: try a smaller k."

    def usual_length(self, model: pm.Model, network: Network) -> Length:
        return Length(
            400 if describe(model).regression is None else 250, 600, 1
        )  # NUTS tunes for longer

    def relabelled(self, fit: Reported) -> Trace | None:
        recipe = recipe_of(fit.model)
        if recipe is None or recipe.edits:
            return super().relabelled(fit)
        orders = overlap_orders(fit.label_draws, fit.labels.to_numpy(), recipe.settings["k"])
        dims = fit.model.named_vars_to_dims
        axes = {name: own for name, own in dims.items() if name in fit.idata.posterior}
        return reordered(
            fit.idata, orders, {name: own for name, own in axes.items() if "node" not in own}, "z"
        )

    def slopes(self, fit: Reported) -> pd.DataFrame:
        return mean_slopes(fit, fit.labels.to_numpy())

    def between_communities(self, fit: Reported) -> CommunityMatrix:
        return CommunityMatrix("Slope on similarity (beta)", self.slopes(fit), signed=True)
