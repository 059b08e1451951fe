"""What the families and the output read of a `Fit`, which is defined above them."""

from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd

from pymc_sbm.diagnostics.dynamic.changes import History
from pymc_sbm.diagnostics.effects import Effects
from pymc_sbm.diagnostics.fitted import Fitted
from pymc_sbm.diagnostics.partitions.hierarchy import Level
from pymc_sbm.diagnostics.partitions.overlap import Overlap
from pymc_sbm.models.distributions.weights.lognormal import BlockLogNormalRV
from pymc_sbm.models.distributions.weights.signs import BlockSignsRV
from pymc_sbm.models.graph.recipe import Recipe


class Estimate(NamedTuple):
    labels: np.ndarray
    rule: str  # what chose them


class Synopsis(NamedTuple):
    """What a fit needs of its model's description, in a form that a file can hold."""

    kind: str  # the name of its family
    label_name: str
    k_max: int  # 0 unless a truncation level can be used up
    degree_blind: bool  # whether its nodes have no propensities of their own
    checked: list[str]  # the variables whose convergence is checked
    notes: tuple[str, ...]
    recipe: Recipe | None
    terms: dict[str, str]  # the distribution of each variable
    feature_names: dict[str, list[str]] | None = None  # by variable
    effects: list[Effects] | None = None
    own_data: list[str] | None = None  # a fingerprint for each likelihood of the user's own

    @property
    def has_weight_terms(self) -> bool:
        if self.own_data:
            return True
        return not {BlockLogNormalRV.name, BlockSignsRV.name}.isdisjoint(self.terms.values())


class Reported(Fitted, Protocol):
    """`Fit` documents these."""

    @property
    def description(self) -> Synopsis: ...
    @property
    def family(self) -> Any: ...
    @property
    def diagnostics(self) -> pd.DataFrame: ...
    @property
    def problem(self) -> str | None: ...
    @property
    def truncation(self) -> str | None: ...
    @property
    def certainty_se(self) -> pd.Series: ...
    @property
    def effects(self) -> pd.DataFrame: ...
    @property
    def times(self) -> pd.DataFrame: ...
    @property
    def transitions(self) -> pd.DataFrame: ...
    @property
    def _estimate(self) -> Estimate: ...
    @property
    def _shares(self) -> np.ndarray: ...
    @property
    def _counts(self) -> np.ndarray: ...
    @property
    def _overlap(self) -> Overlap | None: ...
    @property
    def _history(self) -> History: ...
    @property
    def _verdicts(self) -> np.ndarray: ...
    @property
    def _level(self) -> Level: ...
    @property
    def _are_apart(self) -> bool: ...
    @property
    def _is_lasting(self) -> bool: ...
    def check(self, *, seed: int) -> Any: ...
    def cut(self, *, certainty: Literal[True]) -> pd.DataFrame: ...
    def switches(self) -> pd.DataFrame: ...
