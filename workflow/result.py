"""A fitted model. Each method calls a function of the draws, or asks the model's family."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.comparison.waic import pairwise_trace
from pymc_sbm.diagnostics.convergence import divergences, may_yet_agree
from pymc_sbm.diagnostics.draws import label_draws, model_of
from pymc_sbm.diagnostics.dynamic import changes
from pymc_sbm.diagnostics.effects import effects_table
from pymc_sbm.diagnostics.partitions import block_parameters, estimates
from pymc_sbm.diagnostics.partitions.communities import (
    chain_partitions,
    community_table,
    distinctive_features,
    stability,
    verdicts,
)
from pymc_sbm.diagnostics.partitions.hierarchy import (
    Level,
    best_level,
    coarser,
    hierarchy,
    without_small,
)
from pymc_sbm.diagnostics.partitions.linking import telling_links
from pymc_sbm.diagnostics.partitions.membership import apart, likelier, membership
from pymc_sbm.diagnostics.partitions.overlap import Agreement, Overlap
from pymc_sbm.diagnostics.prediction import checks, links, new_nodes
from pymc_sbm.diagnostics.prediction.weights import predict_weights
from pymc_sbm.diagnostics.traces import with_cells, with_traces
from pymc_sbm.families import FAMILIES, family_of, synopsis_of
from pymc_sbm.families.base import Family, unrelabelled
from pymc_sbm.models.arrays import static_shape
from pymc_sbm.models.description.labels import Kind
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.distributions.partitions.gibbs_type import require_sides
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.networks.errors import InputError, examples, require_count
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.networks.tidy import NEARLY_ALL
from pymc_sbm.networks.timeline import Timeline
from pymc_sbm.output import saving
from pymc_sbm.output.export import export_graph, to_graph
from pymc_sbm.output.files import write_text
from pymc_sbm.output.reported import Estimate, Synopsis
from pymc_sbm.output.summary import Summary

if TYPE_CHECKING:
    import networkx as nx

_FULL_RUN = 300  # iterations; no chain has fewer by default


class Fit:
    """The posterior of a model of a network.

    `fit` and `load` make these. ``Fit(idata, model)`` also wraps the result of `pm.sample`.

    Parameters
    ----------
    idata : the result of `pm.sample`
    model : pm.Model
        The model that was sampled.
    settings : dict, optional
        A record of how it was sampled, which the summary and the report repeat.
    network : Network, optional
        As in `fit`.

    Attributes
    ----------
    idata : the draws, as ArviZ takes them
    network : Network
        Over time, it has every node and every pair that was ever linked.
    settings : dict
        How the model was sampled: draws, tune, thin, chains, seed and library versions, and
        whether the run was cut short (``partial``).
    """

    def __new__(
        cls, idata: Any = None, model: Any = None, *, settings: Any = None, network: Any = None
    ) -> Fit:
        is_over_time = idata is not None and describe(model_of(idata, model)).timeline
        return super().__new__(DynamicFit if is_over_time else cls)

    def __init__(
        self,
        idata: Trace,
        model: pm.Model,
        *,
        settings: dict[str, Any] | None = None,
        network: Any = None,
    ) -> None:
        model = model_of(idata, model)
        _require_variables(idata, model)
        parts = idata, network_for(model, network), synopsis_of(model, idata), settings or {}
        self._hold(family_of(model).prepared(saving.Contents(*parts), model), model)
        if not self.timeline:
            self._relabel()

    def _hold(self, contents: saving.Contents, model: pm.Model | None) -> None:
        self.idata, self.settings = contents.idata, contents.settings
        self._times = contents.timeline  # as a file holds them
        self.network: Network = contents.network
        self.description: Synopsis = contents.description
        self.timeline = describe(model).timeline if model else None
        if contents.timeline and not self.timeline:
            self.timeline = Timeline(contents.timeline[0])
        self._model, self._data = model, None if model is None else DataWatch(model)
        self.label_draws = self.family.label_draws(contents)
        if contents.estimate:
            self._estimate = Estimate(*contents.estimate)
        if contents.overlap:
            self._overlap = Overlap(*contents.overlap)
        self._counts = self.family.counts(self)
        traces = {"n_communities": self._counts, **self.family.traces(self, model)}
        taken = self.idata.posterior if model is None else model.named_vars
        self.idata = with_cells(with_traces(self.idata, traces, taken), self.timeline)

    def _relabel(self) -> None:
        tried: set[bytes] = set()
        while (relabelled := self.family.relabelled(self)) is not None:
            self.idata = relabelled
            self.label_draws = label_draws(relabelled, self.description.label_name)
            # Where two matchings tie, the trace's may tip a node that is nearly undecided.
            labels = self._estimate.labels
            if (moved := likelier(self._shares, labels)) is None:
                return
            moved = apart(self.label_draws, moved, membership(self.label_draws, moved))
            if moved.tobytes() in (tried := tried | {labels.tobytes()}):
                return
            self._estimate = self._estimate._replace(labels=moved)
            del self._shares
        self.description = unrelabelled(self._contents()).description

    def _contents(self) -> saving.Contents:
        parts = self.idata, self.network, self.description, self.settings, self._estimate
        return saving.Contents(*parts, self._overlap, timeline=self._times)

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
            self._model = self.description.recipe.build(self.timeline or self.network)
        if self._data and (name := self._data.changed()):
            raise InputError(
                f"{name!r} has changed since this fit was made, so its model is another one now. "
                "Set it back with pm.set_data, or build a new model for each fit."
            )
        return self._model

    @property
    def family(self) -> Family:
        """What differs between kinds of model. The summary and the plots ask it."""
        return FAMILIES[self.description.kind]

    @cached_property
    def _estimate(self) -> Estimate:
        return self.family.estimate(self)

    @cached_property
    def _shares(self) -> np.ndarray:
        return self.family.membership(self)

    @cached_property
    def _overlap(self) -> Overlap | None:
        return self.family.overlap(self)

    @property
    def _index(self) -> pd.Index:
        return self.timeline.index if self.timeline else self.network.ids

    @property
    def _one_network(self) -> Network:
        if self.timeline:
            raise InputError(
                "This takes a fit of one network, and was given one of change over time. See "
                "fit.times, fit.switches() and sbm.plots.flows(fit)."
            )
        return self.network

    # Who is in which community, and how sure that is.

    @property
    def labels(self) -> pd.Series:
        """Each node's likeliest community: the single best answer.

        The communities are those of the partition that is closest to all the draws, by the
        variation of information (VI). If that lumps together nodes that the draws keep apart, they
        are those that get most pairs of nodes right (Binder's estimate), and the summary says so.
        Nodes that are likelier in a community that those lack then get it. A node whose `certainty`
        is at most 0.5 belongs nowhere. Where communities overlap, it is each node's strongest.

        Returns
        -------
        pandas.Series
            A number for each node id. 0 is the largest community. Over time the index is
            (time, id), and a number means the same community at all times.
        """
        return pd.Series(self._estimate.labels, self._index, name="community", copy=True)

    def _by_community(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self._index, copy=True).rename_axis(columns="community")

    @property
    def membership(self) -> pd.DataFrame:
        """The probability of each node being in each community of `labels`.

        Where communities overlap, it is each one's share of the node's `strengths`.

        Returns
        -------
        pandas.DataFrame
            A row for each node and a column for each community. A row and the node's `elsewhere`
            add up to 1.
        """
        return self._by_community(self._shares)

    @property
    def certainty(self) -> pd.Series:
        """How sure each node's place is: its `membership` of its community in `labels`.

        Returns
        -------
        pandas.Series
            From 0 to 1, by node id.
        """
        own = self._shares[np.arange(len(self.labels)), self.labels]
        return pd.Series(own, self._index, name="probability")

    @cached_property
    def certainty_se(self) -> pd.Series:
        """The Monte Carlo error of `certainty`: about how far another seed would move it.

        It is large where the chains disagree. It cannot allow for a partition that none found.

        Returns
        -------
        pandas.Series
            A standard error, by node id. Missing where communities overlap.
        """
        error = self.family.certainty_error(self, np.arange(self.labels.max() + 1))
        return pd.Series(error, self._index, name="probability_se")

    @property
    def elsewhere(self) -> pd.Series:
        """Each node's chance of being in a community that `labels` lacks, such as one of its own.

        Returns
        -------
        pandas.Series
            From 0 to 1, by node id. It is 0 where communities overlap.
        """
        rest = np.abs(1 - self._shares.sum(axis=1)).round(12)
        return pd.Series(rest, self._index, name="elsewhere")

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

    def coclustering(self, ids: Sequence[Any] | None = None) -> pd.DataFrame:
        """The probability that two nodes share a community.

        Parameters
        ----------
        ids : sequence, optional
            The nodes to compare. By default, all. Over time, each comes at all its times.

        Returns
        -------
        pandas.DataFrame
            Symmetric, with a row and a column for each of those nodes.
        """
        chosen: Any = slice(None) if ids is None else self.network.locate(ids)
        if self.timeline and ids is not None:
            chosen = np.isin(self.timeline.node, chosen)
        index = self._index[chosen]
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
            chain that agrees least. Its ``verdict`` is "firm" if that and its members' mean
            `certainty` reach 0.7. It is "disputed" if the chains disagree and the stability falls
            short, a "remainder" if no member is likelier in it than not, and otherwise "loose".
        """
        table = community_table(self._one_network, self.labels, columns)
        place = list(table).index("top_degree") + 1
        table.insert(place, "stability", self._stability)
        table.insert(place + 1, "verdict", self._verdicts)
        for name, names in (self.description.feature_names or {}).items():
            seen, labels = self.idata.observed_data[name].values, self.labels.to_numpy()
            table[f"distinctive {name}"] = distinctive_features(seen, names, labels)
        return table

    @cached_property
    def _chain_partitions(self) -> np.ndarray:
        if self._overlap and (found := self._overlap.agreement):  # its draws hold mere components
            return Agreement(*found).labels
        return chain_partitions(self.label_draws, self.idata.posterior.sizes["chain"])

    @cached_property
    def _stability(self) -> np.ndarray:
        return stability(self._chain_partitions, self.labels.to_numpy())

    @property
    def _verdicts(self) -> np.ndarray:
        labels = self.labels.to_numpy()
        certainty = np.ones(len(labels)) if self._overlap else self.certainty.to_numpy()
        return verdicts(self._stability, labels, certainty, self._are_apart)

    @cached_property
    def _telling(self) -> Network:
        net = self._one_network
        if not (self.description.has_weight_terms or net.n_edges >= NEARLY_ALL * net.n_pairs):
            return net
        return telling_links(net, self.labels.to_numpy())

    @cached_property
    def hierarchy(self) -> np.ndarray:
        """A tree that joins the communities of `labels`, the most related first. See `cut`.

        Returns
        -------
        numpy.ndarray
            In the linkage format of `scipy.cluster.hierarchy`.
        """
        return hierarchy(self._telling, self.labels.to_numpy())

    @overload
    def cut(
        self, k: int | None = None, *, min_size: int = 1, certainty: Literal[False] = False
    ) -> pd.Series: ...

    @overload
    def cut(
        self, k: int | None = None, *, min_size: int = 1, certainty: Literal[True]
    ) -> pd.DataFrame: ...

    def cut(
        self, k: int | None = None, *, min_size: int = 1, certainty: bool = False
    ) -> pd.Series | pd.DataFrame:
        """Join the communities into fewer, larger groups, along `hierarchy`.

        Parameters
        ----------
        k : int, optional
            The number of groups, at most that of the communities. By default it is picked from the
            links, and may be that of the communities.
        min_size : int
            Each group with fewer nodes then joins the most related one, which may leave fewer
            than `k`.
        certainty : bool
            Also give each node's probability of being in its group.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            Each node's group, by id. With `certainty`, the columns ``community`` and
            ``probability``. ``attrs["rule"]`` says how the groups were picked.
        """
        labels, net = self.labels.to_numpy(), self._telling
        k, rule = self._level if k is None else (k, "You gave the number of groups.")
        groups = coarser(self.hierarchy, labels, k)
        if require_count("min_size", min_size) > np.bincount(groups[labels]).min():
            groups = without_small(net, groups[labels], min_size)[groups]
            rule += f" Groups of fewer than {min_size:,} nodes then joined the most related ones."
        result = pd.Series(own := groups[labels], net.ids, name="community")
        if certainty:
            shares = (self._shares * (groups == own[:, None])).sum(axis=1)
            result = result.to_frame().assign(probability=np.minimum(shares, 1))
        result.attrs["rule"] = rule
        return result

    @cached_property
    def _level(self) -> Level:
        return best_level(self._telling, self.labels.to_numpy(), self.hierarchy)

    # Change over time.

    @cached_property
    def _history(self) -> changes.History:
        if not self.timeline:
            raise InputError("This takes a fit of change over time. Build one with sbm.dynamic.")
        chains = self.idata.posterior.sizes["chain"]
        return changes.History(self.label_draws, self._estimate.labels, self.timeline, chains)

    @property
    def networks(self) -> dict[Any, Network]:
        """Over time: the networks that were fitted.

        Returns
        -------
        dict
            A Network for each time.
        """
        return self._history.line.networks

    @cached_property
    def transitions(self) -> pd.DataFrame:
        """Over time: where the members of each community are at their next time, on average.

        Returns
        -------
        pandas.DataFrame
            Shares, from the row's community to the column's. Each row sums to 1.
        """
        return changes.transitions(self.label_draws, self._history.line, self.labels.max() + 1)

    def switches(self, min_probability: float = 0.5) -> pd.DataFrame:
        """Over time: list who moved, when, and from where to where.

        Parameters
        ----------
        min_probability : float
            List the moves that are at least so likely. A sure move whose time is in doubt shares
            its probability between times, so a lower value may show more.

        Returns
        -------
        pandas.DataFrame
            In order of time: the ``id``, its first ``time`` in the new community, the likeliest
            ``from`` and ``to``, and the ``probability`` that it moved then.
        """
        if not isinstance(min_probability, int | float) or not 0 <= min_probability <= 1:
            raise InputError(f"min_probability must be from 0 to 1, not {min_probability!r}.")
        return changes.switches(
            self.label_draws, self._history.line, self._history.chances, min_probability
        )

    @property
    def times(self) -> pd.DataFrame:
        """Over time: what was found at each time, and whether the chains agree on it.

        Returns
        -------
        pandas.DataFrame
            By time: the ``nodes``, ``edges`` and ``communities``; the expected number of ``moves``
            into it; the mean ``certainty``; the ``r_hat`` of the labels; and the number of nodes
            that are ``disputed``, since two chains' probabilities differ by more than 0.5.
        """
        return self._history.table(self.certainty.to_numpy())

    # Whether the draws can be trusted.

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """The figures behind `converged`, for quantities that ignore how communities are numbered.

        R-hat compares the chains, and is near 1 if they agree. ESS, the effective sample size, is
        the number of independent draws that they are worth. An edge partition model is judged on
        its memberships and link probabilities. Over time, the row ``labels`` is for the worst time.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity, with its ``mean``, ``sd``, ``r_hat`` and ``ess``, and the
            ``r_hat_limit`` that it should not pass.
        """
        return self.family.convergence(self)

    @property
    def problem(self) -> str | None:
        """Why the draws should not be trusted yet, and what to do.

        Returns
        -------
        str or None
            None if all is well.
        """
        family = self.family
        found = family.disagreement(self), divergences(self.idata, family.divergence_remedy)
        return " ".join(filter(None, found)) or None

    @property
    def _are_apart(self) -> bool:
        return bool((self.diagnostics["r_hat"] > self.diagnostics["r_hat_limit"]).any())

    @property
    def _is_lasting(self) -> bool:
        """Whether the chains disagree in a way that a longer run would not mend."""
        run, table = self.settings, self.diagnostics
        iterations = run.get("tune", 0) + run.get("draws", 0) * run.get("thin", 1)
        had_its_chance = run.get("init") == "auto" and iterations >= _FULL_RUN
        hopeful = may_yet_agree(table["r_hat"].max(), self.network.n_nodes)
        return bool(self._are_apart and had_its_chance and not (hopeful or run.get("partial")))

    @property
    def truncation(self) -> str | None:
        """A warning if an edge partition model has nearly used up `k_max`, or `dynamic` its `k`.

        Returns
        -------
        str or None
            None if there is room to spare, and for other models.
        """
        return self.family.truncation(self)

    @property
    def converged(self) -> bool:
        """Whether the chains agree, ran long enough and sampled without trouble.

        Returns
        -------
        bool
            If it is False, `problem` says why.
        """
        return self.problem is None

    # The model's parameters.

    @property
    def n_components(self) -> pd.Series:
        """MFM-SBM: the posterior of k itself, which also counts components without nodes.

        Returns
        -------
        pandas.Series
            Probabilities, indexed by k.
        """
        return block_parameters.component_posterior(self.idata, self.model)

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

    @property
    def effects(self) -> pd.DataFrame:
        """What each covariate of pairs does to the rate of links, within any two communities.

        Returns
        -------
        pandas.DataFrame
            A row for each covariate, or with layers for each layer and covariate. ``mean`` and
            ``sd`` are of what one more unit of it adds to the logarithm of the rate (in CALF-SBM,
            to the log odds). ``low`` and ``high`` bound a 90% interval, and ``factor`` is
            exp(mean).
        """
        return effects_table(self.idata, self.description.effects)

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

    # Pairs, nodes and networks that it has not seen.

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
        return self.family.predict(self, pairs, layer)

    def predict_weights(
        self, pairs: Any, level: float = 0.9, seed: int | None = 0, layer: str | None = None
    ) -> pd.DataFrame:
        """What the link between two nodes would weigh, if there is one.

        Parameters
        ----------
        pairs : sequence of (id, id), or DataFrame
            The pairs. A table has a row for each, as an edge list does.
        level : float
            The probability that the interval holds the weight.
        seed : int, optional
            The quantiles are those of simulated weights. The same seed gives the same result.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first.

        Returns
        -------
        pandas.DataFrame
            For each pair, its ``source`` and ``target``, the ``probability`` of a link, and that
            link's median ``weight``, with an interval from ``low`` to ``high``.
        """
        return predict_weights(self, pairs, level, seed, layer)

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
        self,
        draws: int = 1,
        seed: int | None = None,
        layer: Any = None,
        weights: bool | None = None,
    ) -> list[Any]:
        """Make networks that the fitted model finds as plausible as the observed one.

        Parameters
        ----------
        draws : int
            How many to make. Each comes from a random posterior draw.
        seed : int, optional
            The same seed gives the same result.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first. Over time,
            one of the times; by default, all.
        weights : bool, optional
            Whether they get weights. By default they do under ``weights="lognormal"`` and "signed",
            over time, and under a likelihood of your own.

        Returns
        -------
        list of Network
            On the same nodes. Over time, each is a mapping by time, as `dynamic` takes it.
        """
        return self.family.simulate(self, draws, seed, layer, weights)

    def check(
        self, draws: int | None = None, seed: int | None = None, layer: Any = None
    ) -> checks.PredictiveCheck:
        """Compare the density, degrees, transitivity and weights with those of simulated networks.

        Over time it also compares how often a link lasts until the next time.

        Parameters
        ----------
        draws : int, optional
            How many networks to simulate. By default, fewer for a larger network.
        seed : int, optional
            The same seed gives the same result.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first. Over time,
            one of the times; by default, all.

        Returns
        -------
        PredictiveCheck
            The observed and simulated values. Print it, or draw it with `plots.check`.
        """
        return self.family.check(self, draws, seed, layer)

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
            for each observed pair, at each time if there are several.
        """
        return pairwise_trace(self.idata, self.model, thin, seed)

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

    # The ways out.

    def to_networkx(self) -> nx.Graph:
        """The network as a NetworkX graph, with each node's `community` and its `probability`.

        Nodes keep their ids and attributes, and links their ``weight``. An attribute of yours that
        has one of our names gains the prefix ``input_``. A two-mode network's nodes also have their
        ``side``, and NetworkX's ``bipartite``. Unobserved pairs are left unlinked.

        Returns
        -------
        networkx.Graph
            A new one; a DiGraph if the network is directed.
        """
        return to_graph(self, self._one_network)

    def export(self, path: str | Path) -> None:
        """Write the network with its communities, for Gephi or Cytoscape.

        Parameters
        ----------
        path : str or Path
            A name that ends in .graphml or .gexf.
        """
        export_graph(self, self._one_network, Path(path))

    def summary(self) -> Summary:
        """The finding in plain words, with its tables.

        Returns
        -------
        Summary
            Text to print. Its ``findings`` are the sentences, and its ``data`` the figures.
        """
        return self.family.summary(self)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` and ArviZ open. It is never left half written.

        Parameters
        ----------
        path : str or Path
            The file, such as "fit.nc". One that exists is replaced.
        """
        saving.write(self._contents(), Path(path))

    def report(self, path: str | Path) -> None:
        """Write one HTML page with the finding, pictures, checks and tables. It opens offline.

        Parameters
        ----------
        path : str or Path
            The file, such as "report.html". One that exists is replaced.
        """
        write_text(Path(path), self.family.report(self))

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __repr__(self) -> str:
        return str(self.summary())


class DynamicFit(Fit):
    """The `Fit` of a model that `dynamic` built. Its `predict` takes a time in place of a layer.

    Parameters
    ----------
    idata, model, settings, network
        As for `Fit`.
    """

    def predict(self, pairs: Any, time: Any = None) -> np.ndarray:  # type: ignore[override]
        """The probability of a link, by default at the time after the last.

        Parameters
        ----------
        pairs : list of pairs, or DataFrame
            Pairs of node ids.
        time : optional
            One of the fitted times, at which both nodes are present. Without it, both are taken to
            be present at the next time, and that to be as busy as the last.

        Returns
        -------
        ndarray
            One for each pair.
        """
        return super().predict(pairs, time)


def network_for(model: pm.Model, given: Any) -> Network:
    """The one that a fit shows."""
    described = describe(model)
    if given is None:
        return described.network
    given, z = require_network(given), described.labels.prior
    if described.likelihood is not Kind.PAIRS:
        if (
            given is not described.network
            and given.fingerprint() != described.network.fingerprint()
        ):
            raise InputError("The model observes another network. Leave out network=.")
        return given
    if given.n_nodes != (n := static_shape([z.shape[0]])[0]):
        raise InputError(
            f"The network has {given.n_nodes:,} nodes, but {z.name!r} has {n:,} labels. Give the "
            "network whose dyads() the model observes."
        )
    require_sides(z, given.n_rows)
    return given


def _require_variables(idata: Trace, model: pm.Model) -> None:
    needed = [rv.name for rv in model.free_RVs if not are_extra_counts(rv)]
    if absent := [name for name in needed if name not in idata.posterior]:
        raise InputError(
            f"The trace lacks the model's {examples(absent)}. Give the model that was sampled, "
            "and keep all its variables."
        )
