"""A fitted model, and its ways out: as text, as a page and as a file."""

from pathlib import Path
from typing import TYPE_CHECKING

import pymc as pm

from pymc_sbm.description import Description, describe
from pymc_sbm.models.distributions.networks.latent_counts import ExtraCountsRV
from pymc_sbm.models.graph.inspection import network_of
from pymc_sbm.networks.errors import InputError
from pymc_sbm.output import saving
from pymc_sbm.output.export import export_graph, to_graph
from pymc_sbm.output.files import write_text
from pymc_sbm.output.summary import Summary, summarise
from pymc_sbm.posterior import Posterior

if TYPE_CHECKING:
    import networkx as nx


class Fit(Posterior):
    """The posterior of a model of a network.

    `fit` and `load` make these. ``Fit(idata, model)`` also wraps the result of `pm.sample`.

    Parameters
    ----------
    idata : the result of `pm.sample`
    model : pm.Model
        The model that was sampled.
    settings : dict, optional
        A record of how it was sampled, which the summary and the report repeat.

    Attributes
    ----------
    idata : the draws, as ArviZ takes them
    network : Network
    settings : dict
        How the model was sampled: draws, tune, thin, chains, seed and library versions, and
        whether the run was cut short (``partial``).
    """

    def to_networkx(self) -> "nx.Graph":
        """The network as a NetworkX graph, with each node's `community` and its `probability`.

        Nodes keep their ids and attributes, and links their ``weight``. An attribute of yours that
        has one of our names gains the prefix ``input_``. A two-mode network's nodes also have their
        ``side``, and NetworkX's ``bipartite``. Unobserved pairs are left unlinked.

        Returns
        -------
        networkx.Graph
            A new one; a DiGraph if the network is directed.
        """
        return to_graph(self)

    def export(self, path: str | Path) -> None:
        """Write the network with its communities, for Gephi or Cytoscape.

        Parameters
        ----------
        path : str or Path
            A name that ends in .graphml or .gexf.
        """
        export_graph(self, Path(path))

    def summary(self) -> Summary:
        """The finding in plain words, with its tables.

        Returns
        -------
        Summary
            Text to print. Its ``findings`` are the sentences, and its ``data`` the figures.
        """
        return summarise(self)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` and ArviZ open. It is never left half written.

        Parameters
        ----------
        path : str or Path
            The file, such as "fit.nc". One that exists is replaced.
        """
        parts = self.idata, self.network, self.description, self.settings, self._estimate
        saving.write(saving.Contents(*parts, self._overlap), Path(path))

    def report(self, path: str | Path) -> None:
        """Write one HTML page with the finding, pictures, checks and tables. It opens offline.

        Parameters
        ----------
        path : str or Path
            The file, such as "report.html". One that exists is replaced.
        """
        from pymc_sbm.output.report import report_page  # Matplotlib is slow to import

        write_text(Path(path), report_page(self))

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __repr__(self) -> str:
        return str(self.summary())


def _own_terms(description: Description) -> dict[str, str]:
    """Without extra counts, which files before version 4 lack."""
    return {name: kind for name, kind in description.terms.items() if kind != ExtraCountsRV.name}


def load(path: str | Path, model: pm.Model | None = None) -> Fit:
    """Open a saved fit.

    Parameters
    ----------
    path : str or Path
        A file that `Fit.save` wrote, or a folder that ``pymc-sbm fit`` wrote.
    model : pm.Model, optional
        Needed only for predictions, checks and tests on a model that you wrote by hand.

    Returns
    -------
    Fit
    """
    contents = saving.read(Path(path))
    if model is not None:
        same = network_of(model).fingerprint() == contents.network.fingerprint()
        if not same or _own_terms(describe(model)) != _own_terms(contents.description):
            raise InputError(f"{path} was fitted to another network or model than the one given.")
    loaded = Fit.__new__(Fit)
    loaded._adopt(contents, model)
    return loaded
