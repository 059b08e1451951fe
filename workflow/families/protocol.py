"""What a family of models supplies, so that no caller asks which family it holds."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.fitted import Fitted, Pictured
from pymc_sbm.diagnostics.partitions.overlap import Overlap
from pymc_sbm.samplers.chain import Length

Picture = tuple[str, Callable[..., object]]  # a caption, and what draws it given ``ax=``


class Estimate(NamedTuple):
    labels: np.ndarray
    rule: str  # what chose them


class Family(Pictured, Protocol):
    name: str  # as saved fits have it
    divergence_remedy: str

    def recognises(self, model: pm.Model) -> bool: ...

    def usual_length(self, model: pm.Model) -> Length: ...

    def open_length(self, model: pm.Model) -> Length:
        """The first round of a run with no given length, which can go on if that is too short."""

    def checked(self, model: pm.Model) -> list[str]:
        """The variables whose convergence is checked."""

    def truncation_level(self, model: pm.Model) -> int:
        """0 unless the model has one that can be used up."""

    def relabelled(self, fit: Fitted) -> Trace | None:
        """The trace numbered like ``fit.labels``, or None if that would change its density."""

    def estimate(self, fit: Fitted) -> Estimate: ...

    def membership(self, fit: Fitted) -> np.ndarray: ...

    def certainty_error(self, fit: Fitted, groups: np.ndarray) -> np.ndarray:
        """That of each node's membership of its own group. `groups` has each community's."""

    def counts(self, fit: Fitted) -> np.ndarray:
        """The number of communities, by chain and draw."""

    def log_densities(self, trace: Trace, model: pm.Model | None) -> np.ndarray | None:
        """``logp``, by chain and draw. None if that needs the model, and there is none."""

    def overlap(self, fit: Fitted) -> Overlap | None: ...

    def slopes(self, fit: Fitted) -> pd.DataFrame | None: ...

    def how_many(self, fit: Fitted) -> str | None:
        """The summary's first sentence, unless that is the posterior of `counts`."""

    def findings(self, fit: Fitted, rule: str) -> list[str]:
        """The summary's sentences on the communities that are shown."""

    def pictures(self, fit: Fitted, has_model: bool) -> Iterator[Picture]:
        """Those that the report adds for this family."""
