"""The folder that ``pymc-sbm fit`` writes."""

import json
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymc_sbm.networks.errors import InputError
from pymc_sbm.output.files import as_csv, write_text
from pymc_sbm.output.node_table import node_table

if TYPE_CHECKING:
    from pymc_sbm.result import Fit

_FILES = ("fit.nc", "labels.csv", "membership.csv", "summary.json", "report.html")
_LEAST = 0.01  # of the probabilities in membership.csv


def _membership(keys: pd.DataFrame, shares: np.ndarray, own: np.ndarray) -> pd.DataFrame:
    """A row for each node and community, likeliest first. Its `own` is always among them."""
    nodes, communities = np.nonzero((shares >= _LEAST) | (own[:, None] == range(shares.shape[1])))
    values = shares[nodes, communities]
    table = keys.iloc[nodes].assign(community=communities, probability=values)
    return table.iloc[np.lexsort((-values, nodes))]


def _of_nodes(fit: "Fit", cut: pd.Series | None) -> dict[str, pd.DataFrame]:
    labels, shares = node_table(fit, cut)
    ids = fit.network.ids.to_frame(index=False, name="id")
    membership = _membership(ids, shares, labels["community"].to_numpy())
    return {"labels.csv": labels, "membership.csv": membership}


def _over_time(fit: Any) -> dict[str, pd.DataFrame]:
    cells, own = fit.labels.index.to_frame(index=False), fit.labels.to_numpy()
    return {
        "labels.csv": cells.assign(community=own, probability=fit.certainty.to_numpy().round(2)),
        "membership.csv": _membership(cells, fit.membership.to_numpy().round(2), own),
        "switches.csv": fit.switches().round({"probability": 2}),
    }


class ResultsFolder:
    """Checked when it is made, so that no sampling is wasted on a folder that cannot be used."""

    def __init__(self, path: Path, force: bool, over_time: bool = False) -> None:
        self.path, names = path, [*_FILES, *["switches.csv"] * over_time]
        try:
            existing = [name for name in names if (path / name).exists()]
            nearest = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
            tempfile.TemporaryFile(dir=nearest).close()
        except OSError as error:
            raise self._unwritable(error) from None
        if existing and not force:
            raise InputError(
                f"{path} already holds {', '.join(existing)}. Choose another --out, or replace "
                "them with --force."
            )
        for name in existing:
            if (path / name).is_dir():
                raise InputError(f"{path / name} is a folder. Move it, or choose another --out.")

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"Cannot write to {self.path}: {error.strerror}. Choose another --out.")

    def write(self, fit: "Fit", raw_ids: bool, cut: pd.Series | None = None) -> None:
        """With `cut`, both tables are of its coarser groups."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._unwritable(error) from None
        fit.save(self.path / "fit.nc")  # first, since everything else can be made from it
        tables = _over_time(fit) if fit.timeline else _of_nodes(fit, cut)
        for name, table in tables.items():
            write_text(self.path / name, as_csv(table, raw_ids))
        write_text(self.path / "summary.json", json.dumps(fit.summary().data, indent=2) + "\n")
        fit.report(self.path / "report.html")
