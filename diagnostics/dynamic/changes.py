"""Who moves where, and at which times the chains agree. The draws' communities have one naming."""

from functools import cached_property

import numpy as np
import pandas as pd

from pymc_sbm.diagnostics.convergence import pooled_row, worst_row
from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.networks.errors import counted, examples
from pymc_sbm.networks.timeline import Timeline, time_names


def move_chances(z: np.ndarray, line: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """The probability of a move into each of ``line.after``, and each draw's number of moves."""
    by_cell, by_draw = np.zeros(len(line.after)), np.empty(len(z))
    for at, draw in enumerate(z):
        moved = draw[line.before] != draw[line.after]
        by_cell += moved
        by_draw[at] = moved.sum()
    return by_cell / len(z), by_draw


def switches(z: np.ndarray, line: Timeline, chances: np.ndarray, least: float) -> pd.DataFrame:
    listed = np.flatnonzero((chances >= least) & (chances > 0))
    listed = listed[np.lexsort((-chances[listed], line.time[line.after[listed]]))]
    k, after = int(z.max()) + 1, line.after[listed]
    routes = np.empty(len(listed), np.int64)
    for row, cells in enumerate(zip(line.before[listed], after)):
        old, new = z[:, cells].astype(np.int64).T
        routes[row] = np.bincount((old * k + new)[old != new]).argmax()
    return pd.DataFrame(
        {
            "id": line.ids[line.node[after]],
            "time": line.times[line.time[after]],
            "from": routes // k,
            "to": routes % k,
            "probability": chances[listed],
        }
    )


def transitions(z: np.ndarray, line: Timeline, shown: int) -> pd.DataFrame:
    """Each row gains one step of the average kind, since a community may be seen only once."""
    k = max(int(z.max()) + 1, shown)
    steps = np.zeros(k * k)
    for draw in z:
        steps += np.bincount(draw[line.before] * np.int64(k) + draw[line.after], minlength=k * k)
    table = steps.reshape(k, k)[:shown, :shown] / len(z)
    kept = (table.trace() + 1) / (table.sum() + 1)
    table += kept * np.eye(shown) + (1 - kept) * (1 - np.eye(shown)) / max(shown - 1, 1)
    names = (pd.RangeIndex(shown, name=name) for name in ("from", "to"))
    return pd.DataFrame(table / table.sum(axis=1, keepdims=True), *names)


_CELLS = 2_000  # of one time, whose draws are compared
APART = 0.5  # between two chains' probabilities of a node's community, for it to be disputed


def agreement_by_time(
    z: np.ndarray, labels: np.ndarray, line: Timeline, chains: int
) -> pd.DataFrame:
    """R-hat and ESS of whether each node is in its likeliest community, pooled over a time's nodes,
    and the number of those that are disputed."""
    rows = []
    for time in range(len(line.times)):
        cells = line.slices[time].cells
        is_there = z[:, cells] == labels[cells]
        by_chain = is_there.reshape(chains, len(z) // chains, -1).mean(axis=1)
        unsure = np.flatnonzero(by_chain.min(axis=0) < 1)
        some = is_there[:, unsure[spaced(len(unsure), _CELLS)]].astype(np.float32)
        _, sd, r_hat, ess, _ = pooled_row([some], chains)
        rows.append([sd, r_hat, ess, int((np.ptp(by_chain, axis=0) > APART).sum())])
    return pd.DataFrame(rows, line.times, ["sd", "r_hat", "ess", "disputed"])


def labels_row(table: pd.DataFrame, mean: float, chains: int) -> list[float]:
    """The row of the diagnostics for all times of `agreement_by_time`."""
    rows = table[["sd", "r_hat", "ess"]].to_numpy()
    return worst_row([(mean, sd, r_hat, ess) for sd, r_hat, ess in rows], chains)


class History:
    """The figures of a fit over time that several of its results share."""

    def __init__(self, z: np.ndarray, labels: np.ndarray, line: Timeline, chains: int) -> None:
        self.z, self.labels, self.line, self.chains = z, labels, line, chains
        self.chances, moves = move_chances(z, line)
        self.moves = moves.reshape(chains, -1)

    @cached_property
    def agreement(self) -> pd.DataFrame:
        return agreement_by_time(self.z, self.labels, self.line, self.chains)

    def table(self, certainty: np.ndarray) -> pd.DataFrame:
        line, sizes = self.line, np.diff(self.line.offsets)
        columns = {
            "nodes": sizes,
            "edges": [net.n_edges for net in line.networks.values()],
            "communities": [len(set(self.labels[own.cells])) for own in line.slices],
            "moves": np.bincount(line.time[line.after], self.chances, len(sizes)),
            "certainty": np.bincount(line.time, certainty, len(sizes)) / sizes,
        }
        return pd.DataFrame(columns, line.times).join(self.agreement[["r_hat", "disputed"]])

    def disputes(self) -> str:
        disputed, when = self.agreement["disputed"].to_numpy(), time_names(self.line.times)
        if not disputed.any():
            return "No node's community is in dispute at any time."
        worst = [when[at] for at in np.argsort(-disputed, kind="stable") if disputed[at]]
        return (
            f"They dispute {disputed.sum():,} of the {self.line.n_cells:,} labels, at "
            f"{counted(len(worst), 'time')} of {len(when)}, most at {examples(worst[:3])}. "
            "The table of times has each."
        )
