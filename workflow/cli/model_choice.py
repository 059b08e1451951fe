"""From the command line's flags to a builder and its arguments."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pymc_sbm.networks.errors import InputError, require_choice

_BLOCK = ("degree_corrected", "assortative", "known", "layers")
_TAKES = {
    "irm": (*_BLOCK, "prior"),
    "mfm": _BLOCK,
    "finite": (*_BLOCK, "k"),
    "bcdc": (*_BLOCK, "covariates", "prior"),
    "calf": ("k", "covariates", "similarity", "coordinates"),
    "hgp-epm": ("k",),
    "gp-epm": ("k",),
    "agm": ("k",),
}
MODELS = ("auto", *_TAKES)


def names_in(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _range_of(k: str) -> range:
    match = re.fullmatch(r"(\d{1,6})(?:\.\.(\d{1,6}))?", k.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise InputError(f"--k must be a number such as 3, or a range such as 2..6, not {k!r}.")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def choose_model(given: dict[str, Any]) -> tuple[str, dict[str, Any], range | None]:
    """The builder's name, its arguments, and the values of k if there is a choice to make."""
    require_choice("model", given["model"], MODELS)
    given = {**given, **{name: names_in(given[name]) for name in ("covariates", "coordinates")}}
    model = given["model"]
    if model == "auto":
        model = "bcdc" if given["covariates"] else "mfm"
    options = {name: given[name] for takes in _TAKES.values() for name in takes if given[name]}
    for name in options.keys() - set(_TAKES[model]):
        others = " or ".join(other for other, takes in _TAKES.items() if name in takes)
        flag = "layer" if name == "layers" else name.replace("_", "-")
        raise InputError(
            f"The model {model} takes no --{flag}. Leave it out, or use --model {others}."
        )
    if model == "bcdc":
        options.setdefault("covariates", [])  # the builder says what is missing
    if given["continuous"] != "nuts" and model != "calf":
        raise InputError(
            f"The model {model} takes no --continuous. Leave it out, or use --model calf."
        )
    ks = _range_of(options.pop("k")) if "k" in options else None
    if model in ("finite", "calf"):
        if ks is None:
            raise InputError(
                f"The model {model} needs --k: a number such as 3, or a range such as 2..6."
            )
        if len(ks) > 1:
            return model, options, ks
        options["k"] = ks[0]
    elif ks:
        if len(ks) > 1:
            raise InputError(
                f"{model} learns how many communities there are. Give --k only the most."
            )
        options["k_max"] = ks[0]
    return model.replace("-", "_"), options, None


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install pymc-sbm with the extra [dask]."
        ) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Start one with "
            "'dask scheduler', and give the address that it prints."
        ) from None
    with client:
        yield client
