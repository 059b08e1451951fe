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
from pymc_sbm.diagnostics.convergence import as_table, convergence, disagreement, divergences
from pymc_sbm.diagnostics.draws import label_draws, model_of
from pymc_sbm.diagnostics.partitions import block_parameters, estimates
from pymc_sbm.diagnostics.partitions.communities import community_table
from pymc_sbm.diagnostics.partitions.distinctive import distinctive_features
from pymc_sbm.diagnostics.partitions.hierarchy import coarser, hierarchy
from pymc_sbm.diagnostics.partitions.overlap import Agreement, Overlap
from pymc_sbm.diagnostics.partitions.stability import chain_partitions, stability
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
        """What differs between kinds of model. The summary and the plots ask it."""
        return FAMILIES[self.description.kind]

    @property
    def model(self) -> pm.Model:
        """The PyMC model that was fitted. A loaded fit of a built-in model rebuilds it.

        Returns
        -------
        pymc.Model
            The same one at every call.
        """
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
        """Each node's community: the single best answer.

        It is the partition that is closest to all the draws, by the variation of information (VI).
        If that lumps together nodes that the draws keep apart, it is the one that gets most pairs
        of nodes right (Binder's estimate), and the summary says so. Where communities overlap, it
        is each node's strongest.

        Returns
        -------
        pandas.Series
            A number for each node id. 0 is the largest community.
        """
        return pd.Series(self._estimate.labels, self.network.ids, name="community")

    def _by_community(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self.network.ids).rename_axis(columns="community")

    @cached_property
    def membership(self) -> pd.DataFrame:
        """The probability of each node being in each community of `labels`.

        Where communities overlap, it is each one's share of the node's `strengths`.

        Returns
        -------
        pandas.DataFrame
            A row for each node and a column for each community. A row adds up to 1.
        """
        return self._by_community(self.family.membership(self))

    @cached_property
    def _overlap(self) -> Overlap | None:
        return self.family.overlap(self)

    @property
    def _agreement(self) -> Agreement | None:
        found = self._overlap and self._overlap.agreement
        return Agreement(*found) if found else None

    def _require_overlap(self) -> Overlap:
        if self._overlap is None:
            raise InputError(
                "Only hgp_epm, gp_epm and agm have overlapping communities. See fit.membership."
            )
        return self._overlap

    @property
    def strengths(self) -> pd.DataFrame:
        """Edge partition models: how much each node takes part in each community.

        The unit is expected contacts, of which a link needs at least one.

        Returns
        -------
        pandas.DataFrame
            A row for each node and a column for each community.
        """
        return self._by_community(self._require_overlap().strengths)

    @property
    def interactions(self) -> pd.DataFrame:
        """Edge partition models: the contacts expected within and between the communities.

        Returns
        -------
        pandas.DataFrame
            Symmetric, with a row and a column for each community.
        """
        counts = self._require_overlap().interactions
        index = pd.RangeIndex(len(counts), name="community")
        return pd.DataFrame(counts, index, index)

    @property
    def certainty(self) -> pd.Series:
        """How sure each node's place is: its `membership` of its community in `labels`.

        Returns
        -------
        pandas.Series
            From 0 to 1, by node id.
        """
        own = self.membership.to_numpy()[np.arange(len(self.labels)), self.labels]
        return pd.Series(own, self.network.ids, name="probability")

    @cached_property
    def n_communities(self) -> pd.Series:
        """The posterior probability of each number of communities that have nodes.

        In an edge partition model it counts the components that explain at least one link. The
        communities of `labels` pool those, and are usually fewer.

        Returns
        -------
        pandas.Series
            Probabilities, indexed by the number.
        """
        counts = pd.Series(self._counts.ravel(), name="n_communities")
        return counts.value_counts(normalize=True).sort_index().rename("probability")

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """The figures behind `converged`, for quantities that ignore how communities are numbered.

        R-hat compares the chains, and is near 1 if they agree. ESS, the effective sample size, is
        the number of independent draws that they are worth. An edge partition model is judged on
        its memberships and link probabilities.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity, with its ``mean``, ``sd``, ``r_hat`` and ``ess``, and the
            ``r_hat_limit`` that it should not pass.
        """
        if self._agreement:
            return as_table(self._agreement.rows)
        described, labels = self.description, self.labels.to_numpy()
        return convergence(
            self.idata, labels, self._counts, described.checked, described.label_name
        )

    @property
    def n_components(self) -> pd.Series:
        """MFM-SBM: the posterior of k itself, which also counts components without nodes.

        Returns
        -------
        pandas.Series
            Probabilities, indexed by k.
        """
        return block_parameters.component_posterior(self.idata, self.model)

    @property
    def problem(self) -> str | None:
        """Why the draws should not be trusted yet, and what to do.

        Returns
        -------
        str or None
            None if all is well.
        """
        found = (
            disagreement(self.diagnostics),
            divergences(self.idata, self.family.divergence_remedy),
        )
        return " ".join(filter(None, found)) or None

    @property
    def truncation(self) -> str | None:
        """A warning if an edge partition model has nearly used up `k_max`.

        Returns
        -------
        str or None
            None if there is room to spare, and for other models.
        """
        k_max, counts = self.description.k_max, self.n_communities
        if not k_max or counts[counts.index >= 0.9 * k_max].sum() < 0.05:
            return None
        return (
            f"The truncation level is nearly used up: as many as {counts.index.max()} of k_max = "
            f"{k_max} components are active. Raise k_max (--k)."
        )

    @property
    def converged(self) -> bool:
        """Whether the chains agree, ran long enough and sampled without trouble.

        Returns
        -------
        bool
            If it is False, `problem` says why.
        """
        return self.problem is None

    def coclustering(self, ids: Sequence[Any] | None = None) -> pd.DataFrame:
        """The probability that two nodes share a community.

        Parameters
        ----------
        ids : sequence, optional
            The nodes to compare. By default, all.

        Returns
        -------
        pandas.DataFrame
            Symmetric, with a row and a column for each of those nodes.
        """
        chosen: Any = slice(None) if ids is None else self.network.locate(ids)
        index = self.network.ids[chosen]
        return pd.DataFrame(estimates.coclustering(self.label_draws[:, chosen]), index, index)

    def credible_ball(self, level: float = 0.95) -> estimates.CredibleBall:
        """How far from `labels` the plausible partitions reach: a credible interval for them.

        Parameters
        ----------
        level : float
            The share of the draws that the ball must hold.

        Returns
        -------
        CredibleBall
            Its ``radius`` is a variation of information in bits, and 0 means no doubt.
        """
        return estimates.credible_ball(self.label_draws, level, centre=self.labels)

    def communities(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """A table that describes each community.

        Parameters
        ----------
        columns : sequence of str, optional
            The node attributes to describe them by. By default, those that are suitable.

        Returns
        -------
        pandas.DataFrame
            Each community's size, density, best-linked node and typical attributes. Its
            ``stability`` is its overlap, from 0 to 1, with the most similar community of the
            chain that agrees least.
        """
        table = community_table(self.network, self.labels, columns)
        table.insert(min(4, table.shape[1]), "stability", self._stability)
        for name, names in (self.description.feature_names or {}).items():
            seen, labels = self.idata.observed_data[name].values, self.labels.to_numpy()
            table[f"distinctive {name}"] = distinctive_features(seen, names, labels)
        return table

    @cached_property
    def _chain_partitions(self) -> np.ndarray:
        if self._agreement:  # overlapping communities, whose draws hold mere components
            return self._agreement.labels
        return chain_partitions(self.label_draws, self.idata.posterior.sizes["chain"])

    @cached_property
    def _stability(self) -> np.ndarray:
        return stability(self._chain_partitions, self.labels.to_numpy())

    @cached_property
    def hierarchy(self) -> np.ndarray:
        """A tree that joins the communities of `labels`, the most related first. See `cut`.

        Returns
        -------
        numpy.ndarray
            In the linkage format of `scipy.cluster.hierarchy`.
        """
        return hierarchy(self.network, self.labels.to_numpy())

    def cut(self, k: int) -> pd.Series:
        """Join the communities into fewer, larger groups. Cuts are nested in each other.

        Parameters
        ----------
        k : int
            The number of groups, at most that of the communities.

        Returns
        -------
        pandas.Series
            Each node's group, by id.
        """
        labels = self.labels.to_numpy()
        groups = coarser(self.hierarchy, labels, k)
        return pd.Series(groups[labels], self.network.ids, name="community")

    def block_probabilities(self) -> pd.DataFrame:
        """The link probability between each two communities of `labels`; for counts, the rate.

        Returns
        -------
        pandas.DataFrame
            Posterior means, with a row and a column for each community.
        """
        return block_parameters.block_means(self.idata, self.model, self.labels.to_numpy())

    @property
    def slopes(self) -> pd.DataFrame:
        """CALF-SBM: how the log odds of a link change with the similarity of its two nodes.

        Returns
        -------
        pandas.DataFrame
            The posterior mean of beta, between each two communities of `labels`.
        """
        if (slopes := self.family.slopes(self)) is None:
            raise InputError("Only CALF-SBM has slopes. See fit.block_probabilities().")
        return slopes

    def draw_parameters(self, draws: int = 500, seed: int | None = None) -> xr.Dataset:
        """Posterior draws of the block probabilities and covariate centres, for intervals.

        Parameters
        ----------
        draws : int
            How many to make.
        seed : int, optional
            The same seed gives the same result.

        Returns
        -------
        xarray.Dataset
            A variable for each of the model's terms, under its name.
        """
        labels, rng = self.labels.to_numpy(), np.random.default_rng(seed)
        return block_parameters.draw_parameters(
            self.idata, self.model, labels, require_count("draws", draws), rng
        )

    def predict(self, pairs: Any, layer: str | None = None) -> np.ndarray:
        """The probability of a link for each pair of nodes, averaged over the posterior.

        For an observed pair, it is the probability in a new network like this one. The first
        call on a large edge partition model takes longer, because it makes more draws.

        Parameters
        ----------
        pairs : sequence of (id, id), or DataFrame
            The pairs. A table has a row for each, as an edge list does.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first.

        Returns
        -------
        numpy.ndarray
            One probability for each pair, in their order.
        """
        return links.predict(self, pairs, layer=layer)

    def missing_links(self, top: int = 20, layer: str | None = None) -> pd.DataFrame:
        """The likeliest links among the pairs that are unlinked or unobserved.

        Parameters
        ----------
        top : int
            How many to list.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first.

        Returns
        -------
        pandas.DataFrame
            ``source``, ``target`` and ``probability``, the likeliest first.
        """
        return links.missing_links(self, top, layer=layer)

    def simulate(
        self, draws: int = 1, seed: int | None = None, layer: str | None = None
    ) -> list[Network]:
        """Make networks that the fitted model finds as plausible as the observed one.

        Parameters
        ----------
        draws : int
            How many to make. Each comes from a random posterior draw.
        seed : int, optional
            The same seed gives the same result.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first.

        Returns
        -------
        list of Network
            On the same nodes, without weights.
        """
        return checks.simulate_networks(self, draws, seed, layer=layer)

    def check(
        self, draws: int | None = None, seed: int | None = None, layer: str | None = None
    ) -> checks.PredictiveCheck:
        """Compare the density, degrees and transitivity with those of simulated networks.

        Parameters
        ----------
        draws : int, optional
            How many networks to simulate. By default, fewer for a larger network.
        seed : int, optional
            The same seed gives the same result.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first.

        Returns
        -------
        PredictiveCheck
            The observed and simulated values. Print it, or draw it with `plots.check`.
        """
        return checks.predictive_check(self, draws, seed, layer=layer)

    def to_arviz(self, thin: int = 1, seed: int | None = None) -> Trace:
        """A copy of `idata` for `az.loo`, `az.compare` and ArviZ's predictive plots.

        It takes memory for draws times pairs of nodes, and what cannot fit is refused at once.

        Parameters
        ----------
        thin : int
            Keep one draw in so many.
        seed : int, optional
            The same seed gives the same result.

        Returns
        -------
        xarray.DataTree, or arviz.InferenceData under PyMC 5
            Its ``log_likelihood``, ``posterior_predictive`` and ``observed_data`` have an entry
            for each observed pair.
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
            The nodes that it links to.
        non_links : ids, or "rest"
            The nodes known not to be linked with it. All other pairs are unobserved.
        links_from : ids, or weights by id
            In a directed network, the nodes that link to it.
        side : "row" or "column"
            In a two-mode network, for a node whose links do not show its side.

        Returns
        -------
        pandas.Series
            A probability for each community of `labels`, and for "new".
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
