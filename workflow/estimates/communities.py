"""Who is in which community, and how sure that is."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from pymc_sbm.diagnostics.partitions import estimates
from pymc_sbm.diagnostics.partitions.communities import community_table
from pymc_sbm.diagnostics.partitions.distinctive import distinctive_features
from pymc_sbm.diagnostics.partitions.hierarchy import coarser, hierarchy
from pymc_sbm.diagnostics.partitions.levels import Level, best_level, without_small
from pymc_sbm.diagnostics.partitions.linking import telling_links
from pymc_sbm.diagnostics.partitions.stability import chain_partitions, stability, verdicts
from pymc_sbm.estimates.convergence import Convergence
from pymc_sbm.networks.errors import require_count
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.tidy import NEARLY_ALL


class Communities(Convergence):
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
            A number for each node id. 0 is the largest community.
        """
        return pd.Series(self._estimate.labels, self.network.ids, name="community", copy=True)

    def _by_community(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self.network.ids, copy=True).rename_axis(columns="community")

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
        return pd.Series(own, self.network.ids, name="probability")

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
        return pd.Series(error, self.network.ids, name="probability_se")

    @property
    def elsewhere(self) -> pd.Series:
        """Each node's chance of being in a community that `labels` lacks, such as one of its own.

        Returns
        -------
        pandas.Series
            From 0 to 1, by node id. It is 0 where communities overlap.
        """
        rest = np.abs(1 - self._shares.sum(axis=1)).round(12)
        return pd.Series(rest, self.network.ids, name="elsewhere")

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
            chain that agrees least. Its ``verdict`` is "firm" if that and its members' mean
            `certainty` reach 0.7. It is "disputed" if the chains disagree and the stability falls
            short, a "remainder" if no member is likelier in it than not, and otherwise "loose".
        """
        table = community_table(self.network, self.labels, columns)
        place = list(table).index("top_degree") + 1
        table.insert(place, "stability", self._stability)
        table.insert(place + 1, "verdict", self._verdicts)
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

    @property
    def _verdicts(self) -> np.ndarray:
        labels = self.labels.to_numpy()
        certainty = np.ones(len(labels)) if self._overlap else self.certainty.to_numpy()
        return verdicts(self._stability, labels, certainty, self._are_apart)

    @cached_property
    def _telling(self) -> Network:
        net = self.network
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
