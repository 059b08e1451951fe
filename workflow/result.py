"""A fitted model, and its ways out: as text, as a page and as a file."""

from pathlib import Path

import pymc as pm

from pymc_sbm.description import describe
from pymc_sbm.models.graph.inspection import network_of
from pymc_sbm.networks.errors import InputError
from pymc_sbm.output import saving
from pymc_sbm.output.export import export_graph
from pymc_sbm.output.files import write_text
from pymc_sbm.output.summary import Summary, summarise
from pymc_sbm.posterior import Posterior


class Fit(Posterior):
    """The posterior of a model of a network.

    `fit` and `load` make these. ``Fit(idata, model)`` also wraps the result of `pm.sample`.

    Attributes
    ----------
    idata : the draws, as ArviZ takes them
    network : Network
    settings : dict
        How the model was sampled: draws, tune, thin, chains, seed and library versions, and
        whether the run was cut short (``partial``).
    """

    def export(self, path: str | Path) -> None:
        """Write the network with its communities as .graphml or .gexf, for Gephi or Cytoscape."""
        export_graph(
            self.network, self.labels.to_frame().assign(probability=self.certainty), Path(path)
        )

    def summary(self) -> Summary:
        """The finding in plain words, with its tables."""
        return summarise(self)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` and ArviZ open. The write is atomic."""
        parts = self.idata, self.network, self.description, self.settings, self._estimate
        saving.write(saving.Contents(*parts, self._overlap), Path(path))

    def report(self, path: str | Path) -> None:
        """Write one HTML page with the finding, pictures and tables. It needs no network."""
        from pymc_sbm.output.report import report_page  # Matplotlib is slow to import

        write_text(Path(path), report_page(self))

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __repr__(self) -> str:
        return str(self.summary())


def load(path: str | Path, model: pm.Model | None = None) -> Fit:
    """Open a saved fit. `model` is needed only for predictions and tests on a hand-written one."""
    contents = saving.read(Path(path))
    if model is not None:
        same = network_of(model).fingerprint() == contents.network.fingerprint()
        if not same or describe(model).terms != contents.description.terms:
            raise InputError(f"{path} was fitted to another network or model than the one given.")
    loaded = Fit.__new__(Fit)
    loaded._adopt(contents, model)
    return loaded
