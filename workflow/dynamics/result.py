"""A fitted model of change, and its ways out: as text, as a page and as a file."""

from pathlib import Path

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.comparison.by_pair import pairwise_trace
from pymc_sbm.dynamics.estimates import DynamicPosterior
from pymc_sbm.dynamics.summary import summarise
from pymc_sbm.output import saving
from pymc_sbm.output.files import write_text
from pymc_sbm.output.summary import Summary


class DynamicFit(DynamicPosterior):
    """The posterior of a model of networks at several times.

    `fit`, `load` and `Fit` return one of these for a model that `dynamic` built.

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
    networks : dict
        The network of each time.
    network : Network
        Every node, and every pair that was ever linked.
    settings : dict
        As in `Fit`.
    """

    def summary(self) -> Summary:
        """The finding in plain words, with a table of the times.

        Returns
        -------
        Summary
            Text to print. Its ``findings`` are the sentences, and its ``data`` the figures.
        """
        return summarise(self)

    def to_arviz(self, thin: int = 1, seed: int | None = None) -> Trace:
        """A copy of `idata` with every pair at every time, as `Fit.to_arviz` makes for one.

        Parameters
        ----------
        thin : int
            Keep one draw in so many.
        seed : int, optional
            The same seed gives the same result.

        Returns
        -------
        xarray.DataTree, or arviz.InferenceData under PyMC 5
            The times are its variables ``edges_1``, ``edges_2`` and so on.
        """
        return pairwise_trace(self.idata, self.model, thin, seed)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` and ArviZ open. It is never left half written.

        Parameters
        ----------
        path : str or Path
            The file, such as "fit.nc". One that exists is replaced.
        """
        parts = self.idata, self.network, self.description, self.settings
        saving.write(saving.Contents(*parts, timeline=(self.networks, self._orders)), Path(path))

    def report(self, path: str | Path) -> None:
        """Write one HTML page with the finding, the alluvial plot and tables. It opens offline.

        Parameters
        ----------
        path : str or Path
            The file, such as "report.html". One that exists is replaced.
        """
        from pymc_sbm.dynamics.report import report_page  # Matplotlib is slow to import

        write_text(Path(path), report_page(self))

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __repr__(self) -> str:
        return str(self.summary())
