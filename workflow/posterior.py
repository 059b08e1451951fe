"""The draws of a model, and every estimate that can be asked of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from pymc_sbm.description import Description, describe
from pymc_sbm.diagnostics.comparison.by_pair import pairwise_trace
from pymc_sbm.diagnostics.convergence import convergence, disagreement, divergences
from pymc_sbm.diagnostics.draws import label_draws, model_of
from pymc_sbm.diagnostics.partitions import block_parameters, estimates
from pymc_sbm.diagnostics.partitions.communities import community_table
from pymc_sbm.diagnostics.partitions.distinctive import distinctive_features
from pymc_sbm.diagnostics.partitions.hierarchy import coarser, hierarchy
from pymc_sbm.diagnostics.partitions.overlap import Overlap
from pymc_sbm.diagnostics.partitions.stability import stability
from pymc_sbm.diagnostics.prediction import checks, links, new_nodes
from pymc_sbm.diagnostics.traces import with_traces
from pymc_sbm.families import FAMILIES
from pymc_sbm.families.protocol import Estimate, Family
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import network_of
from pymc_sbm.models.libraries.for_arviz import Trace
from pymc_sbm.networks.errors import InputError, examples, require_count
from pymc_sbm.networks.network import Network
from pymc_sbm.output import saving


class Posterior:
    """The part of `Fit` that the summary and the report read."""

    description: Description

    def __init__(
        self, idata: Trace, model: pm.Model, *, settings: dict[str, Any] | None = None
    ) -> None:
        model = model_of(idata, model)
        _require_variables(idata, model)
        contents = saving.Contents(idata, network_of(model), describe(model), settings or {})
        self._adopt(contents, model)
        if (relabelled := self.family.relabelled(self)) is not None:
            self.idata = relabelled
            self.label_draws = label_draws(relabelled, self.description.label_name)
        else:
            note = "the trace is not relabelled, because that would change the model's density"
            self.description = self.description._replace(notes=(*self.description.notes, note))

    def _adopt(self, contents: saving.Contents, model: pm.Model | None) -> None:
        self.idata, self.settings = contents.idata, contents.settings
        self.network: Network = contents.network
        self.description = contents.description
        self._model = model
        self._data = None if model is None else DataWatch(model)
        self.label_draws = label_draws(self.idata, self.description.label_name)
        if contents.estimate:
            self._estimate = Estimate(*contents.estimate)
        if contents.overlap:
            self._overlap = Overlap(*contents.overlap)
        self._counts = self.family.counts(self)
        logp = self.family.log_densities(self.idata, model)
        traces = {"n_communities": self._counts, "logp": logp}
        taken = self.idata.posterior if model is None else model.named_vars
        self.idata = with_traces(self.idata, traces, taken)

    @property
    def family(self) -> Family:
        return FAMILIES[self.description.kind]

    @property
    def model(self) -> pm.Model:
        """The PyMC model. A loaded fit of a built-in model rebuilds it."""
        if self._model is None:
            if self.description.recipe is None:
                raise InputError(
                    "This fit is of a model that was written or edited by hand, or has a prior "
                    "that a file cannot hold. Build the model again and pass it: "
                    "sbm.load(path, model=model)."
                )
            self._model = self.description.recipe.build(self.network)
        if self._data and (name := self._data.changed()):
            raise InputError(
                f"{name!r} has changed since this fit was made, so its model is another one now. "
                "Set it back with pm.set_data, or build a new model for each fit."
            )
        return self._model

    @cached_property
    def _estimate(self) -> Estimate:
        return self.family.estimate(self)

    @cached_property
    def labels(self) -> pd.Series:
        """The partition of least expected VI, by node id. 0 is the largest community.

        If that is one community although the posterior favours more, it is Binder's estimate
        instead, and the summary says so. Where communities overlap, it is each node's strongest.
        """
        return pd.Series(self._estimate.labels, self.network.ids, name="community")

    def _by_community(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self.network.ids).rename_axis(columns="community")

    @cached_property
    def membership(self) -> pd.DataFrame:
        """The probability of each node being in each community of `labels`.

        Where communities overlap, it is each one's share of the node's `strengths`.
        """
        return self._by_community(self.family.membership(self))

    @cached_property
    def _overlap(self) -> Overlap | None:
        return self.family.overlap(self)

    def _require_overlap(self) -> Overlap:
        if self._overlap is None:
            raise InputError(
                "Only hgp_epm, gp_epm and agm have overlapping communities. See fit.membership."
            )
        return self._overlap

    @property
    def strengths(self) -> pd.DataFrame:
        """Edge partition models: each node's expected interactions by way of each community."""
        return self._by_community(self._require_overlap().strengths)

    @property
    def interactions(self) -> pd.DataFrame:
        """Edge partition models: the interactions expected within and between the communities."""
        counts = self._require_overlap().interactions
        index = pd.RangeIndex(len(counts), name="community")
        return pd.DataFrame(counts, index, index)

    @property
    def certainty(self) -> pd.Series:
        """Each node's `membership` of the community that `labels` gives it."""
        own = self.membership.to_numpy()[np.arange(len(self.labels)), self.labels]
        return pd.Series(own, self.network.ids, name="probability")

    @cached_property
    def n_communities(self) -> pd.Series:
        """The posterior probability of each number of occupied, or active, communities."""
        counts = pd.Series(self._counts.ravel(), name="n_communities")
        return counts.value_counts(normalize=True).sort_index().rename("probability")

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """R-hat and ESS of quantities that do not depend on the naming of communities."""
        described, labels = self.description, self.labels.to_numpy()
        return convergence(
            self.idata, labels, self._counts, described.checked, described.label_name
        )

    @property
    def n_components(self) -> pd.Series:
        """MFM-SBM: the posterior of k itself, which also counts components without nodes."""
        return block_parameters.component_posterior(self.idata, self.model)

    @property
    def problem(self) -> str | None:
        """Why the draws should not be trusted yet, and what to do. None if all is well."""
        found = (
            disagreement(self.diagnostics),
            divergences(self.idata, self.family.divergence_remedy),
        )
        return " ".join(filter(None, found)) or None

    @property
    def truncation(self) -> str | None:
        """A warning if an edge partition model has nearly used up `k_max`."""
        k_max, counts = self.description.k_max, self.n_communities
        if not k_max or counts[counts.index >= 0.9 * k_max].sum() < 0.05:
            return None
        return (
            f"The truncation level is nearly used up: as many as {counts.index.max()} of k_max = "
            f"{k_max} communities are active. Raise k_max (--k)."
        )

    @property
    def converged(self) -> bool:
        return self.problem is None

    def coclustering(self, ids: Sequence[Any] | None = None) -> pd.DataFrame:
        """The probability that two nodes share a community, for all nodes or for these."""
        chosen: Any = slice(None) if ids is None else self.network.locate(ids)
        index = self.network.ids[chosen]
        return pd.DataFrame(estimates.coclustering(self.label_draws[:, chosen]), index, index)

    def credible_ball(self, level: float = 0.95) -> estimates.CredibleBall:
        """How far from `labels` the posterior reaches."""
        return estimates.credible_ball(self.label_draws, level, centre=self.labels)

    def communities(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Size, density, top node and typical attributes of each community, and its `stability`.

        That is its overlap, from 0 to 1, with the likest community of the chain that agrees least.
        """
        table = community_table(self.network, self.labels, columns)
        table.insert(min(4, table.shape[1]), "stability", self._stability)
        for name, names in (self.description.feature_names or {}).items():
            seen, labels = self.idata.observed_data[name].values, self.labels.to_numpy()
            table[f"distinctive {name}"] = distinctive_features(seen, names, labels)
        return table

    @cached_property
    def _stability(self) -> np.ndarray:
        chains = self.idata.posterior.sizes["chain"]
        return stability(self.label_draws, chains, self.labels.to_numpy())

    @cached_property
    def hierarchy(self) -> np.ndarray:
        """A tree over the communities of `labels`, in SciPy's linkage format. See `cut`."""
        return hierarchy(self.network, self.labels.to_numpy())

    def cut(self, k: int) -> pd.Series:
        """The communities joined into `k` groups, by node id. Cuts are nested in each other."""
        labels = self.labels.to_numpy()
        groups = coarser(self.hierarchy, labels, k)
        return pd.Series(groups[labels], self.network.ids, name="community")

    def block_probabilities(self) -> pd.DataFrame:
        """The link probability between each two communities of `labels`; for counts, the rate."""
        return block_parameters.block_means(self.idata, self.model, self.labels.to_numpy())

    @property
    def slopes(self) -> pd.DataFrame:
        """CALF-SBM: the posterior mean of beta, between each two communities of `labels`."""
        if (slopes := self.family.slopes(self)) is None:
            raise InputError("Only CALF-SBM has slopes. See fit.block_probabilities().")
        return slopes

    def draw_parameters(self, draws: int = 500, seed: int | None = None) -> xr.Dataset:
        """Posterior draws of the block probabilities and covariate centres, named by their term."""
        labels, rng = self.labels.to_numpy(), np.random.default_rng(seed)
        return block_parameters.draw_parameters(
            self.idata, self.model, labels, require_count("draws", draws), rng
        )

    def predict(self, pairs: Any, layer: str | None = None) -> np.ndarray:
        """The probability of a link for each pair of ids, averaged over the posterior."""
        return links.predict(self, pairs, layer=layer)

    def missing_links(self, top: int = 20, layer: str | None = None) -> pd.DataFrame:
        """The likeliest links among the pairs that are unlinked or unobserved."""
        return links.missing_links(self, top, layer=layer)

    def simulate(
        self, draws: int = 1, seed: int | None = None, layer: str | None = None
    ) -> list[Network]:
        """Networks from the posterior predictive distribution, without weights."""
        return checks.simulate_networks(self, draws, seed, layer=layer)

    def check(
        self, draws: int | None = None, seed: int | None = None, layer: str | None = None
    ) -> checks.PredictiveCheck:
        """Compare the density, degrees and transitivity with those of simulated networks."""
        return checks.predictive_check(self, draws, seed, layer=layer)

    def to_arviz(self, thin: int = 1, seed: int | None = None) -> Trace:
        """A copy of `idata` for `az.loo`, `az.compare` and ArviZ's predictive plots.

        Its ``log_likelihood``, ``posterior_predictive`` and ``observed_data`` have an entry for
        each observed pair of nodes. That takes memory for draws times pairs: `thin` keeps one
        draw in so many, and what cannot fit is refused at once.
        """
        return pairwise_trace(self, thin, seed)

    def assign(
        self,
        covariates: Mapping[str, Any] | None = None,
        links: Any = (),
        non_links: Any = (),
        *,
        links_from: Any = (),
        side: str | None = None,
    ) -> pd.Series:
        """The probability that a new node belongs to each community, or to a "new" one.

        Parameters
        ----------
        covariates : mapping
            Its attributes, as far as they are known. "features" takes a text, a list of features,
            or counts by name.
        links : ids, or weights by id
            The nodes that it links to. In a directed network, `links_from` link to it.
        non_links : ids, or "rest"
            The nodes known not to be linked with it. All other pairs are unobserved.
        side : "row" or "column"
            In a two-mode network, for a node whose links do not show its side.
        """
        given = {} if covariates is None else dict(covariates)
        return new_nodes.assign(
            self, self.model, self.labels.to_numpy(), given, links, links_from, non_links, side
        )


def _require_variables(idata: Trace, model: pm.Model) -> None:
    if absent := [rv.name for rv in model.free_RVs if rv.name not in idata.posterior]:
        raise InputError(
            f"The trace lacks the model's {examples(absent)}. Give the model that was sampled, "
            "and keep all its variables."
        )
