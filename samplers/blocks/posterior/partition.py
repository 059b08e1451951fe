"""The counts of one label vector, with the moves that the kernels offer."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pymc as pm

from pymc_sbm.models.description.labels import LabelVariable
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.limits import require_memory
from pymc_sbm.samplers.blocks.kernels import (
    conditional,
    density,
    gibbs,
    names,
    recount,
    split_merge,
)
from pymc_sbm.samplers.blocks.kernels import state as layout
from pymc_sbm.samplers.blocks.kernels.coarsening import nested_groups
from pymc_sbm.samplers.blocks.posterior.target import TargetReader
from pymc_sbm.samplers.kernels.lanes import LANES

SPLIT_SHARE = 0.1  # of split-merge attempts
_CALL = 8_000  # the work of getting from Python to a kernel
MAX_COMMUNITIES = 8_000  # their block counts would fill 2.5 GB for each network


class Units(NamedTuple):
    """Single nodes, or groups that move together: each is a start in `nodes`, and a size."""

    nodes: np.ndarray
    runs: np.ndarray

    @classmethod
    def singles(cls, nodes: np.ndarray) -> Units:
        return cls(nodes, np.column_stack([np.arange(len(nodes)), np.ones(len(nodes), np.int64)]))

    def sample(self, count: int, rng: np.random.Generator) -> Units:
        if count >= len(self.runs):
            return self
        return Units(self.nodes, self.runs[(rng.random(count) * len(self.runs)).astype(np.int64)])


class Partition:
    """Call `read` with a point and `load` with labels, make some moves, then take `labels`."""

    def __init__(self, model: pm.Model, terms: LabelVariable) -> None:
        reader = TargetReader(model, terms)
        self._attach(reader, Units.singles(reader.sweep_order()))

    def _attach(self, reader: TargetReader, everyone: Units) -> None:
        self.reader, self.n, self.known, self.everyone = reader, reader.n, reader.known, everyone
        self._retarget()
        self.state = layout.empty_state(self.target, 16)
        self._natural = np.empty((0, 0, 0, 0, 0))

    def _retarget(self) -> None:
        self.target = self.reader.target

    @property
    def limits(self) -> np.ndarray:
        """The most communities that each side can have."""
        labels, rows = self.target.n_labels, self.target.row_labels
        return np.array([rows or labels, labels - rows] if labels else [self.n, self.n])

    @property
    def sides(self) -> list[slice]:
        rows = self.target.n_rows
        return [slice(0, rows), slice(rows, self.n)] if rows else [slice(0, self.n)]

    def by_side(self, labels: np.ndarray) -> np.ndarray:
        """With no community on both sides of a two-mode network, and each side's own labels."""
        if not self.target.n_rows:
            return labels
        rows, columns = (np.unique(labels[side], return_inverse=True)[1] for side in self.sides)
        return self.joined([rows, columns])

    def joined(self, parts: list[np.ndarray]) -> np.ndarray:
        """From labels that run from 0 on each side."""
        first = self.target.row_labels if self.target.n_labels else parts[0].max() + 1
        return np.concatenate([own + side * first for side, own in enumerate(parts)])

    @property
    def adjacency(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each node's neighbours start, and the neighbours: in any layer or direction."""
        return self.reader.adjacency

    def groups(self, largest: int, rng: np.random.Generator, within: bool = False) -> Units:
        """Nested, connected groups. Only if not `within` communities do they ignore the labels."""
        bounds = self.state.z if within else np.zeros(self.n, np.int32)
        self.state.work[0] += 40 * self.n + 4 * len(self.adjacency[1])
        nodes, runs = nested_groups(*self.adjacency, largest, bounds, rng)
        # Small groups first, and those of one degree together, as `sweep_order` has the nodes.
        ends = np.append(0, np.cumsum(np.diff(self.adjacency[0])[nodes]))
        degrees = ends[runs[:, 0] + runs[:, 1]] - ends[runs[:, 0]]
        return Units(nodes, runs[np.argsort(runs[:, 1] * (ends[-1] + 1) + degrees, kind="stable")])

    def read(self, point: Point) -> None:
        """Take every parameter's current value."""
        if self.reader.read(point):
            self._retarget()
            if self.reader.has_extra:
                self.take_extra(self.reader.extra)
            if self.count and self.reader.has_new_weights:
                self.load(self.labels())
            elif self.count:
                recount.rescore(self.target, self.state)

    def take_extra(self, extra: list[np.ndarray]) -> None:
        """The extra counts of each latent layer. Call `load` next."""
        self.everyone = Units(self.reader.write_extra(extra), self.everyone.runs)
        self.state.work[0] += _CALL + len(self.target.neighbours) // 2 + 8 * self.n

    @property
    def count(self) -> int:
        return int(self.state.count[0])

    @property
    def work(self) -> int:
        """What all moves so far have cost. A unit is about five nanoseconds."""
        return int(self.state.work[0])

    def load(self, labels: np.ndarray) -> None:
        n_labels = self.target.n_labels
        if labels.min() < 0 or labels.max() >= (n_labels or np.inf):
            raise InputError(f"Labels must run from 0{f' to {n_labels - 1}' * bool(n_labels)}.")
        slots = recount.first_appearance(labels.astype(np.int64, copy=False))
        count = slots.max() + 1
        if self.target.n_rows:
            self._require_apart(labels if n_labels else slots)
        if count > MAX_COMMUNITIES:
            raise InputError(
                f"The chain holds {count:,} communities, and more than {MAX_COMMUNITIES:,} do not "
                "fit in memory. Start from fewer, or choose a prior that expects fewer."
            )
        if count + 2 > len(self.state.sizes) or 16 < 4 * count < len(self.state.sizes):
            capacity = count + max(8, count // 4)
            if columns := len(self.state.sparse_totals):
                what = f"Counting {columns:,} features in {count:,} communities"
                require_memory(16 * columns * capacity, what, "Leave out the rarest features.")
            if width := len(self.target.propensities) * layout.exposure_width(self.target):
                what = f"Counting shared categories in {count:,} communities"
                require_memory(8 * width * capacity, what, "Give same= fewer attributes.")
            self.state = replace(layout.empty_state(self.target, capacity), work=self.state.work)
            if capacity >= self.target.log_v.shape[1]:
                self.reader.tabulate_prior(capacity)
                self._retarget()
        if n_labels:
            named, unused = self.state.names, np.ones(n_labels, bool)
            named[slots] = labels
            unused[named[:count]] = False
            named[count:n_labels] = np.flatnonzero(unused)
        self.state.work[0] += _CALL
        recount.load(self.target, self.state, slots)

    def _require_apart(self, labels: np.ndarray) -> None:
        rows, columns = (labels[side] for side in self.sides)
        fixed = self.target.row_labels if self.target.n_labels else 0
        if not rows.max() < (fixed or columns.min()) <= columns.min():
            raise InputError(
                "The two sides of a two-mode network cannot share a label. Give each its own"
                + f": the first side's run from 0 to {fixed - 1}" * bool(fixed)
                + "."
            )

    def labels(self) -> np.ndarray:
        if self.target.n_labels:
            return self.state.names[self.state.z]
        return recount.first_appearance(self.state.z.astype(np.int64))

    def log_density(self) -> tuple[float, float, float]:
        """log p(partition), log p(covariates | z) and log p(networks | z)."""
        return density.log_density(self.target, self.state, self.reader.n_network_terms)

    def collapsed_sweep(self, units: Units, rng: np.random.Generator, repeats: int = 1) -> int:
        """Returns how many units moved."""
        runs, total = np.concatenate([units.runs] * repeats), 0
        self.state.work[0] += _CALL
        while True:
            done, moved = gibbs.collapsed_sweep(
                self.target, self.state, units.nodes, runs, address_of(rng)
            )
            runs, total = runs[done:], total + moved
            if not len(runs):
                return total
            self.load(self.labels())

    def conditional_sweep(self, units: Units, rng: np.random.Generator, repeats: int = 1) -> int:
        """Draw the block parameters, update the units given them, and forget them again."""
        k, reader = self.count, self.reader
        width = -(-k // LANES) * LANES
        if self._natural.shape[4] != width:
            self._natural = np.zeros((len(reader.layers), 2, layout.STATISTICS, width + 1, width))
        totals = self.state.totals[:k]
        node_natural = np.zeros((totals.shape[1], width))
        for term, columns, values in zip(reader.node_terms, reader.columns, reader.term_values):
            if term.draw_natural:
                node_natural[columns, :k] = term.draw_natural(rng, totals[:, columns], *values).T
        self.state.work[0] += _CALL
        scratch = self._natural, node_natural, np.empty((conditional.ROWS, width))
        return conditional.conditional_sweep(
            self.target, self.state, *units, *scratch, repeats, address_of(rng)
        )

    def split_merge(
        self,
        attempts: int,
        rng: np.random.Generator,
        scans: int = 3,
        split_share: float = SPLIT_SHARE,
    ) -> int:
        """Returns the number of accepted moves."""
        total = 0
        while True:
            done, accepted = split_merge.split_merge(
                self.target, self.state, attempts, split_share, scans, address_of(rng)
            )
            attempts, total = attempts - done, total + accepted
            if not attempts:
                return total
            self.load(self.labels())

    def redivide(self, attempts: int, rng: np.random.Generator, scans: int = 3) -> int:
        """Returns how often that changed the partition."""
        return split_merge.redivide(self.target, self.state, attempts, scans, address_of(rng))

    def swap_names(self, rng: np.random.Generator) -> None:
        if self.target.table != layout.NO_TABLE:
            names.swap_names(self.target, self.state, self.target.n_labels, rng)
