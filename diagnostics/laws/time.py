"""The law of each pair at each time, and at the next one, in each posterior draw."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pandas.api.types import is_numeric_dtype

from pymc_sbm.diagnostics.draws import points, spaced, trace_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.base import PairLaws
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.dynamic.snapshots import block_index, rate_table
from pymc_sbm.models.distributions.networks.outcomes import COUNTS, LINKS
from pymc_sbm.models.distributions.networks.pair_laws import BlockRateLaw, PairLaw
from pymc_sbm.models.graph.inspection import Reader, constant
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.timeline import Timeline, time_names

_FORECASTS = 2_000  # draws of the next time


@dataclass
class Parameters:
    """Every input of the labels' and the edges' distributions, with the draws first."""

    source: Source
    model: pm.Model

    def __post_init__(self) -> None:
        posterior, line = trace_of(self.source).posterior, describe(self.model).timeline
        assert line is not None
        self.line = line
        self.count = posterior.sizes["chain"] * posterior.sizes["draw"]
        self.values = {}
        for name, own in describe(self.model).paths.inputs.items():
            if own in self.model.free_RVs:
                drawn = posterior[own.name].values
                self.values[name] = drawn.reshape(self.count, *drawn.shape[2:])
            elif (fixed := constant(self.model, own)) is not None:
                self.values[name] = np.broadcast_to(fixed, (self.count, *fixed.shape))
            else:
                read, drawn = Reader(self.model, [own]), points(self.source, self.model, self.count)
                self.values[name] = np.array([read(point)[0] for point in drawn])
        self._blocks = block_index(self.values["within"].shape[1], self.line.directed)

    def rates(self, draw: int, time: int, swing: np.ndarray) -> np.ndarray:
        within, between = (self.values[name][draw].astype(float) for name in ("within", "between"))
        table = rate_table(within, between, swing[None], self._blocks)[0]
        return self.values["activity"][draw, time] * table

    def weights(self, draw: int, nodes: np.ndarray, cells: np.ndarray | slice) -> np.ndarray:
        """For sending, and for receiving."""
        propensity, burst = (np.atleast_2d(self.values[k][draw]) for k in ("propensity", "burst"))
        return (propensity[:, nodes].astype(float) * burst[:, cells])[[0, -1]]

    def forecast(self, pairs: np.ndarray) -> np.ndarray:
        """The chance of a link at the next time, if both are present and it is as busy as the last.
        Bursts and swings are exchangeable, so new ones are drawn from among the draw's own."""
        line, rng, total = self.line, np.random.default_rng(0), np.zeros(len(pairs))
        nodes, ends = np.unique(pairs, return_inverse=True)
        first, second = ends.reshape(pairs.shape).T
        for draw in np.arange(_FORECASTS) * self.count // _FORECASTS:
            popularity = self.values["popularity"][draw]
            picked = rng.choice(len(popularity), len(nodes), p=popularity / popularity.sum())
            keeps = rng.random(len(nodes)) < self.values["stay"][draw]
            z = np.where(keeps, self.values["z"][draw, line.last[nodes]], picked)
            sent, received = self.weights(draw, nodes, rng.integers(line.n_cells, size=len(nodes)))
            swing = rng.permuted(self.values["swing"][draw], axis=0)[0]
            rates = self.rates(draw, -1, swing)[z[first], z[second]]
            total -= np.expm1(-rates * sent[first] * received[second])
        return total / _FORECASTS


class SnapshotLaws(PairLaws):
    """One time, as a layer of the model."""

    def __init__(self, parameters: Parameters, time: int) -> None:
        super().__init__(parameters.source, parameters.model)
        self.parameters, self.time, line = parameters, time, parameters.line
        self.name, self.network = "edges", list(line.networks.values())[time]
        self.outcome = self.scored_as = COUNTS if line.has_counts else LINKS

    def at_draw(self, draw: int) -> PairLaw:
        own, line = self.parameters, self.parameters.line
        cells = line.slices[self.time].cells
        z = own.values["z"][draw, cells].astype(np.int64)
        rates = own.rates(draw, self.time, own.values["swing"][draw, self.time])
        weights = own.weights(draw, line.node[cells], cells)
        return BlockRateLaw(self.network, line.has_counts, z, rates, *weights)

    def drawn(self, most: int, seed: int = 0) -> Iterator[PairLaw]:
        return map(self.at_draw, spaced(self.parameters.count, most))

    def at_random(self, count: int, rng: np.random.Generator) -> Iterator[PairLaw]:
        return map(self.at_draw, rng.integers(self.parameters.count, size=count))


def place_of(line: Timeline, time: Any, otherwise: str) -> int:
    times = line.times
    if time not in times or not isinstance(at := times.get_loc(time), int | np.integer):
        known = times if is_numeric_dtype(times) else time_names(times)
        raise InputError(
            f"There is no time {time!r}. Give one such as {examples(known, 3)}, or leave it out "
            f"for {otherwise}."
        )
    return int(at)
