"""Every estimate that can be asked of the draws of a model of change."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pandas.api.types import is_numeric_dtype

from pymc_sbm.description import describe
from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.convergence import as_table, disagreement, divergences, quantity_row
from pymc_sbm.diagnostics.draws import label_draws, model_of
from pymc_sbm.diagnostics.dynamic import agreement, changes, names
from pymc_sbm.diagnostics.dynamic.laws import Parameters, SnapshotLaws
from pymc_sbm.diagnostics.traces import with_traces
from pymc_sbm.estimates.draws import Modelled, require_variables
from pymc_sbm.models.graph.inspection import snapshots_variable, timeline_of
from pymc_sbm.networks.errors import InputError, counted, examples
from pymc_sbm.networks.timeline import Timeline, time_names
from pymc_sbm.output import saving


class DynamicPosterior(Modelled):
    """The part of `DynamicFit` that the summary and the report read."""

    def __init__(
        self, idata: Trace, model: pm.Model, *, settings: dict[str, Any] | None = None
    ) -> None:
        model = model_of(idata, model)
        require_variables(idata, model)
        line, description = timeline_of(model), describe(model)
        edges: Any = snapshots_variable(model)
        orders = names.naming(label_draws(idata), edges.owner.op.k)
        if description.recipe:  # whose priors treat all names alike
            idata = names.renamed_trace(idata, orders, line.directed)
            orders = np.sort(orders)
        else:
            note = "the trace is not relabelled, because that could change the model's density"
            description = description._replace(notes=(*description.notes, note))
        parts = idata, line.summed, description, settings or {}
        self._adopt(saving.Contents(*parts, timeline=(line.networks, orders)), model)

    def _adopt(self, contents: saving.Contents, model: pm.Model | None) -> None:
        assert contents.timeline is not None
        self.networks, self._orders = contents.timeline
        self._timeline = Timeline(self.networks) if model is None else timeline_of(model)
        self._hold(contents, model, self._timeline)
        z = label_draws(self.idata)
        self._z = z if (np.diff(self._orders) > 0).all() else names.renamed(z, self._orders)
        self._shares = names.membership(self._z, self._orders.shape[1])
        self._chances, moves = changes.move_chances(self._z, self._timeline)
        self._chains = self.idata.posterior.sizes["chain"]
        shape = self._chains, -1
        used = np.array([np.count_nonzero(np.bincount(draw)) for draw in self._z])
        self._traces = {"n_communities": used.reshape(shape), "n_switches": moves.reshape(shape)}
        self.idata = with_traces(self.idata, {**self._traces}, self.idata.posterior)

    @cached_property
    def labels(self) -> pd.Series:
        """Each node's likeliest community at each time when it is present.

        Returns
        -------
        pandas.Series
            By time and id. A number means the same community at all times, and 0 is the largest.
        """
        return pd.Series(self._shares.argmax(axis=1), self._timeline.index, name="community")

    @property
    def certainty(self) -> pd.Series:
        """The probability that a node is in the community that `labels` gives it.

        Returns
        -------
        pandas.Series
            By time and id.
        """
        return pd.Series(self._shares.max(axis=1), self._timeline.index, name="probability")

    @property
    def membership(self) -> pd.DataFrame:
        """The probability that a node is in each community of `labels`.

        Returns
        -------
        pandas.DataFrame
            By time and id. What a row lacks of 1 is the chance of a community that is not shown.
        """
        shown = pd.RangeIndex(self.labels.max() + 1, name="community")
        return pd.DataFrame(self._shares[:, shown], self._timeline.index, shown)

    @property
    def n_communities(self) -> pd.Series:
        """How many communities have a member at any time.

        Returns
        -------
        pandas.Series
            The probability of each number.
        """
        counts = pd.Series(self._traces["n_communities"].ravel(), name="n_communities")
        return counts.value_counts(normalize=True).sort_index().rename("probability")

    @cached_property
    def transitions(self) -> pd.DataFrame:
        """Where the members of each community are at their next time, on average over all times.

        Returns
        -------
        pandas.DataFrame
            Shares, from the row's community to the column's. Each row sums to 1.
        """
        return changes.transitions(self._z, self._timeline, self.labels.max() + 1)

    def switches(self, min_probability: float = 0.5) -> pd.DataFrame:
        """List who moved, when, and from where to where.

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
        return changes.switches(self._z, self._timeline, self._chances, min_probability)

    def predict(self, pairs: Any, time: Any = None) -> np.ndarray:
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
        parameters, times = Parameters(self.idata, self.model), self._timeline.times
        if time is None:
            return parameters.forecast(self.network.positions(pairs))
        if time not in times or not isinstance(at := times.get_loc(time), int | np.integer):
            known = times if is_numeric_dtype(times) else time_names(times)
            raise InputError(
                f"There is no time {time!r}. Give one such as {examples(known, 3)}, or "
                "leave out time= for the next."
            )
        laws = SnapshotLaws(parameters, int(at))
        ends = laws.network.positions(pairs).T
        total = sum(law.probability(*ends) for law in laws.drawn(parameters.count))
        return np.asarray(total) / parameters.count

    @cached_property
    def _agreement(self) -> pd.DataFrame:
        return agreement.by_time(self._z, self.labels.to_numpy(), self._timeline, self._chains)

    @property
    def times(self) -> pd.DataFrame:
        """What was found at each time, and whether the chains agree on it.

        Returns
        -------
        pandas.DataFrame
            By time: the ``nodes``, ``edges`` and ``communities``; the expected number of ``moves``
            into it; the mean ``certainty``; the ``r_hat`` of the labels; and the number of nodes
            that are ``disputed``, since two chains' probabilities differ by more than 0.5.
        """
        line, nets = self._timeline, self.networks.values()
        sizes, labels = np.diff(line.offsets), self.labels.to_numpy()
        columns = {
            "nodes": sizes,
            "edges": [net.n_edges for net in nets],
            "communities": [len(set(own)) for own in np.split(labels, line.offsets[1:-1])],
            "moves": np.bincount(line.time[line.after], self._chances, len(sizes)),
            "certainty": np.bincount(line.time, self.certainty, len(sizes)) / sizes,
        }
        table = pd.DataFrame(columns, self._agreement.index)
        return table.join(self._agreement[["r_hat", "disputed"]])

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """The figures behind `converged`, as in `Fit.diagnostics`.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity. That of ``labels`` is for the time at which they do worst.
        """
        rows = {name: quantity_row(values) for name, values in self._traces.items()}
        rows["labels"] = agreement.worst(self._agreement, self.certainty.mean(), self._chains)
        return as_table(rows)

    @property
    def problem(self) -> str | None:
        """Why the draws should not be trusted yet, at which times, and what to do.

        Returns
        -------
        str or None
            None if all is well.
        """
        found = [disagreement(self.diagnostics)]
        disputed, when = self._agreement["disputed"].to_numpy(), time_names(self._timeline.times)
        if found[0] and disputed.any():
            worst = [when[at] for at in np.argsort(-disputed, kind="stable") if disputed[at]]
            found.append(
                f"They dispute {disputed.sum():,} of the {self._timeline.n_cells:,} labels, at "
                f"{counted(len(worst), 'time')} of {len(when)}, most at {examples(worst[:3])}. "
                "The table of times has each."
            )
        elif found[0]:
            found.append("No node's community is in dispute at any time.")
        found.append(divergences(self.idata, "Give it a step with a higher target_accept."))
        return " ".join(filter(None, found)) or None

    @property
    def converged(self) -> bool:
        """Whether the chains agree and ran long enough.

        Returns
        -------
        bool
            If it is False, `problem` says why.
        """
        return self.problem is None

    @property
    def truncation(self) -> str | None:
        """A warning if no community is left empty.

        Returns
        -------
        str or None
            None if there is room to spare.
        """
        if self.labels.nunique() < (k := self._orders.shape[1]):
            return None
        return f"All k = {k} communities are in use, so there may be more. To see, raise k (--k)."
