"""What kind of values a node attribute holds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.network import Network


def _stray_words(column: pd.Series) -> pd.Series:
    """The entries that are not numbers, if they are a minority of the column."""
    present = column.dropna()
    words = present[
        pd.to_numeric(present.astype(str).str.replace(",", "."), errors="coerce").isna()
    ]
    return words if 2 * len(words) < len(present) else words[:0]


def kind_of(column: pd.Series) -> str:
    """'numeric', 'categorical', or 'mixed' for numbers with a few words among them."""
    if isinstance(column.dtype, pd.CategoricalDtype) or pd.api.types.is_bool_dtype(column):
        return "categorical"
    if pd.api.types.infer_dtype(column) in (
        "integer",
        "floating",
        "mixed-integer-float",
        "decimal",
    ):
        return "numeric"
    return "mixed" if len(_stray_words(column)) else "categorical"


def codes_of(column: pd.Series) -> np.ndarray:
    """Categories numbered from 0, and -1 where missing."""
    return pd.factorize(column.astype(str).where(column.notna()))[0].astype(np.int64)


def as_names(names: str | Sequence[str] | None) -> list[str]:
    return list(
        dict.fromkeys([names] if isinstance(names, str) else [] if names is None else names)
    )


def split_covariates(
    network: Network, names: Sequence[str], categorical: Sequence[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The numeric covariates as floats, and the categorical ones as codes."""
    numbers, codes = {}, {}
    for name in categorical:
        network.column(name)
    for name in names:
        column = network.column(name)
        kind = "categorical" if name in categorical else kind_of(column)
        if kind == "mixed":
            words = _stray_words(column)
            raise InputError(
                f"{name!r} is mostly numbers, but has {examples(words.unique())} at the nodes "
                f"{examples(words.index)}. Correct or blank those, or mark the column as "
                f"categorical with categorical=[{name!r}] (--categorical)."
            )
        if kind == "categorical":
            codes[name] = codes_of(column)
            continue
        numbers[name] = pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)
        if np.isinf(numbers[name]).any():
            nodes = network.ids[np.isinf(numbers[name])]
            raise InputError(
                f"{name!r} is infinite at {examples(nodes)}. Correct or blank it there."
            )
    return pd.DataFrame(numbers, network.ids), pd.DataFrame(codes, network.ids)
