"""The block models: IRM, MFM-SBM, the finite SBM and BCDC."""

import pymc as pm
from pytensor.graph.traversal import ancestors

from pymc_sbm.families.base import Family
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.distributions.networks.regression import RegressionRV
from pymc_sbm.networks.network import Network
from pymc_sbm.samplers.chain import Length

_LATENT_DRAWS = 500


class Blocks(Family):
    name = "blocks"
    has_block_parameters = True

    def open_length(self, model: pm.Model, network: Network) -> Length:
        usual = self.usual_length(model, network)
        if any(isinstance(rv.owner.op, RegressionRV) for rv in describe(model).networks):
            draws = min(usual.draws, _LATENT_DRAWS)  # each makes many moves, and is dear
            return usual._replace(tune=min(usual.tune, draws // 2), draws=draws)
        of_weights = set(ancestors(describe(model).weights)) - set(
            ancestors(describe(model).networks)
        )
        if sum(not (are_extra_counts(rv) or rv in of_weights) for rv in model.free_RVs) > 1:
            return usual
        # Latent counts make a draw dear, so the chains are asked sooner whether they agree.
        is_latent = any(map(are_extra_counts, model.free_RVs))
        draws = min(usual.draws, _LATENT_DRAWS) if is_latent else usual.draws
        # With only labels and weights to tune, the search for a start has done most of the work.
        return usual._replace(tune=min(usual.tune, max(100, draws // 5)), draws=draws)
