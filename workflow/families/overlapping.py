"""The edge partition models, whose communities overlap."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.convergence import as_table
from pymc_sbm.diagnostics.fitted import CommunityMatrix
from pymc_sbm.diagnostics.partitions.estimates import count_communities
from pymc_sbm.diagnostics.partitions.overlap import Agreement, Overlap, overlap
from pymc_sbm.diagnostics.partitions.relabelling import overlap_orders, reordered
from pymc_sbm.diagnostics.traces import factor_log_likelihoods
from pymc_sbm.families.base import Family, Picture
from pymc_sbm.models.arrays import static_shape
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.graph.inspection import inputs_of
from pymc_sbm.models.graph.recipe import recipe_of
from pymc_sbm.networks.errors import counted
from pymc_sbm.networks.network import Network
from pymc_sbm.output.reported import Estimate, Reported
from pymc_sbm.samplers.chain import Length

_AXES = {"r": ["community"], "phi": ["node", "community"], "lam": ["block"]}
_SEVERAL = 0.2  # the share of a node's strength from which a community counts as one of its own


class Overlapping(Family):
    name = "overlapping"
    membership_words = ("Overlapping memberships", "share of strength")

    def usual_length(self, model: pm.Model, network: Network) -> Length:
        return Length(1000, 1000, 2)

    def checked(self, model: pm.Model) -> list[str]:
        # Its variables trade off against each other's scale, and are not identified one by one.
        return []

    def truncation_level(self, model: pm.Model) -> int:
        return static_shape([inputs_of(describe(model).networks[0])[1].shape[0]])[0]

    def relabelled(self, fit: Reported) -> Trace | None:
        if recipe_of(fit.model) is None:  # values underflow, so no density can confirm a symmetry
            return fit.idata
        k, labels = self.truncation_level(fit.model), fit.labels.to_numpy()
        orders = overlap_orders(fit.label_draws, labels, max(k, labels.max() + 1))
        if orders.shape[1] > k:  # the estimate has more communities than any one draw can
            return fit.idata
        axes = {name: own for name, own in _AXES.items() if name in fit.idata.posterior}
        return reordered(fit.idata, orders, axes, "z")

    def estimate(self, fit: Reported) -> Estimate:
        return Estimate(fit.strengths.to_numpy().argmax(axis=1), "strength")

    def membership(self, fit: Reported) -> np.ndarray:
        strengths = fit.strengths.to_numpy() + 1e-200
        return strengths / strengths.sum(axis=1, keepdims=True)

    def certainty_error(self, fit: Reported, groups: np.ndarray) -> np.ndarray:
        return np.full(fit.network.n_nodes, np.nan)  # a share of strength is no share of draws

    def counts(self, fit: Reported) -> np.ndarray:
        stats = getattr(fit.idata, "sample_stats", {})
        if "n_communities" in stats:
            return stats["n_communities"].values
        return count_communities(fit.label_draws).reshape(fit.idata.posterior.sizes["chain"], -1)

    def traces(self, fit: Reported, model: pm.Model | None) -> dict[str, np.ndarray | None]:
        # The joint density is ruled by values that have underflowed, so it would show nothing.
        return {"logp": None if model is None else factor_log_likelihoods(fit.idata, model)}

    def convergence(self, fit: Reported) -> pd.DataFrame:
        found = fit._overlap and fit._overlap.agreement  # which older files lack
        return as_table(Agreement(*found).rows) if found else super().convergence(fit)

    def truncation(self, fit: Reported) -> str | None:
        k_max, counts = fit.description.k_max, fit.n_communities
        if counts[counts.index >= 0.9 * k_max].sum() < 0.05:
            return None
        return (
            f"The truncation level is nearly used up: as many as {counts.index.max()} of k_max = "
            f"{k_max} components are active. Raise k_max (--k)."
        )

    def overlap(self, fit: Reported) -> Overlap:
        return overlap(fit, fit.label_draws)

    def between_communities(self, fit: Reported) -> CommunityMatrix:
        return CommunityMatrix("Expected interactions", fit.interactions)

    def how_many(self, fit: Reported) -> str:
        return f"Found {counted(fit.labels.nunique(), 'community', 'communities')}."

    def findings(self, fit: Reported, rule: str) -> list[str]:
        several = int(((fit.membership >= _SEVERAL).sum(axis=1) > 1).sum())
        findings = [
            f"Communities overlap: {several:,} of {fit.network.n_nodes:,} nodes have "
            f"{_SEVERAL:.0%} or more of their strength in each of several."
        ]
        low, high = np.quantile(self.counts(fit), [0.05, 0.95], method="nearest")
        if low > fit.labels.nunique():
            findings.append(
                f"The model builds them from {low if low == high else f'{low} to {high}'} "
                "components (fit.n_communities), some of which repeat others or hold only a link "
                "or two."
            )
        return findings

    def pictures(self, fit: Reported, has_model: bool) -> Iterator[Picture]:
        from pymc_sbm.diagnostics import plots  # Matplotlib is slow to import

        yield "How the communities link", partial(plots.blocks, fit)
