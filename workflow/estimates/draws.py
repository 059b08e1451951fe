"""The draws of a fit, and the model that they came from."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm

from pymc_sbm.description import Description, describe
from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.draws import label_draws, model_of
from pymc_sbm.diagnostics.fitted import Fitted
from pymc_sbm.diagnostics.partitions.membership import likelier, membership
from pymc_sbm.diagnostics.partitions.overlap import Agreement, Overlap
from pymc_sbm.diagnostics.partitions.strangers import apart
from pymc_sbm.diagnostics.traces import with_traces
from pymc_sbm.families import FAMILIES
from pymc_sbm.families.protocol import Estimate, Family
from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import network_of
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.timeline import Timeline
from pymc_sbm.output import saving


class Modelled:
    """What every kind of fit holds."""

    def _hold(
        self, contents: saving.Contents, model: pm.Model | None, observed: Network | Timeline
    ) -> None:
        self.idata, self.settings = contents.idata, contents.settings
        self.network: Network = contents.network
        self.description: Description = contents.description
        self._model, self._observed = model, observed
        self._data = None if model is None else DataWatch(model)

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
            self._model = self.description.recipe.build(self._observed)
        if self._data and (name := self._data.changed()):
            raise InputError(
                f"{name!r} has changed since this fit was made, so its model is another one now. "
                "Set it back with pm.set_data, or build a new model for each fit."
            )
        return self._model


class Drawn(Modelled, Fitted):
    def __init__(
        self, idata: Trace, model: pm.Model, *, settings: dict[str, Any] | None = None
    ) -> None:
        model = model_of(idata, model)
        require_variables(idata, model)
        contents = saving.Contents(idata, network_of(model), describe(model), settings or {})
        self._adopt(contents, model)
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
        note = "the trace is not relabelled, because that would change the model's density"
        self.description = self.description._replace(notes=(*self.description.notes, note))

    def _adopt(self, contents: saving.Contents, model: pm.Model | None) -> None:
        self._hold(contents, model, contents.network)
        self.label_draws = label_draws(self.idata, self.description.label_name)
        if contents.estimate:
            self._estimate = Estimate(*contents.estimate)
        if contents.overlap:
            self._overlap = Overlap(*contents.overlap)
        self._counts = self.family.counts(self)
        logp = self.family.log_densities(self.idata, model)
        traces = {"n_communities": self._counts, "logp": logp}
        taken = self.idata.posterior if model is None else model.named_vars
        self.idata = with_traces(self.idata, traces, taken)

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
    def _agreement(self) -> Agreement | None:
        found = self._overlap and self._overlap.agreement
        return Agreement(*found) if found else None


def require_variables(idata: Trace, model: pm.Model) -> None:
    needed = [rv.name for rv in model.free_RVs if not are_extra_counts(rv)]
    if absent := [name for name in needed if name not in idata.posterior]:
        raise InputError(
            f"The trace lacks the model's {examples(absent)}. Give the model that was sampled, "
            "and keep all its variables."
        )
