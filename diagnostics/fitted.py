"""What functions of draws need to know of a fit, which is defined above them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.networks.network import Network


class CommunityMatrix(NamedTuple):
    title: str
    table: pd.DataFrame  # community by community
    signed: bool = False


class Pictured(Protocol):
    """The part of a model family that the plots ask."""

    membership_words: tuple[str, str]  # a title, and the unit

    def between_communities(self, fit: "Fitted") -> CommunityMatrix: ...


class Fitted(Protocol):
    """`Fit` documents these."""

    idata: Trace
    network: Network
    settings: dict[str, Any]
    label_draws: np.ndarray

    @property
    def family(self) -> Pictured: ...
    @property
    def model(self) -> pm.Model: ...
    @property
    def labels(self) -> pd.Series: ...
    @property
    def membership(self) -> pd.DataFrame: ...
    @property
    def certainty(self) -> pd.Series: ...
    @property
    def elsewhere(self) -> pd.Series: ...
    @property
    def n_communities(self) -> pd.Series: ...
    @property
    def converged(self) -> bool: ...
    @property
    def strengths(self) -> pd.DataFrame: ...
    @property
    def interactions(self) -> pd.DataFrame: ...
    @property
    def _telling(self) -> Network: ...
    @property
    def _chain_partitions(self) -> np.ndarray: ...
    def communities(self, columns: Sequence[str] | None = None) -> pd.DataFrame: ...
    def coclustering(self, ids: Sequence[Any] | None = None) -> pd.DataFrame: ...


Source: TypeAlias = Fitted | Trace  # a fit, or the plain result of `pm.sample`
Labels: TypeAlias = (
    np.ndarray | pd.Series | Sequence[Any] | Mapping[Any, Any]
)  # a str names an attribute
