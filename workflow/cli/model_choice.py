"""From the command line's flags to a builder and its arguments."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import pymc_sbm as sbm
from pymc_sbm.cli.flags import names_in, option
from pymc_sbm.cli.reading_flags import Features, ReadingFlags, Text
from pymc_sbm.networks.errors import InputError, examples, require_choice

_OF_PAIRS = ("pair_covariates", "pair_columns", "same", "difference", "distance")
_BLOCK = (
    "degree_corrected",
    "assortative",
    "learn_priors",
    "known",
    "layers",
    "weights_as",
    *_OF_PAIRS,
)
_TAKES = {
    "auto": (*_BLOCK, "covariates", "features", "text", "prior", "k"),
    "irm": (*_BLOCK, "prior"),
    "mfm": _BLOCK,
    "finite": (*_BLOCK, "k"),
    "bcdc": (*_BLOCK, "covariates", "features", "text", "prior"),
    "calf": ("k", "covariates", "similarity", "coordinates", *_OF_PAIRS),
    "hgp-epm": ("k", "weights_as"),
    "gp-epm": ("k", "weights_as"),
    "agm": ("k", "weights_as"),
}
MODELS = tuple(_TAKES)


@dataclass(frozen=True)
class ModelFlags:
    covariates: Annotated[str, option("Node attributes to use: a,b.")] = ""
    features: Features = None
    text: Text = None
    pair_covariates: Annotated[
        Path | None, option("What is known of every pair: source, target and columns of numbers.")
    ] = None
    pair_columns: Annotated[str, option("Use only these columns of that file: a,b.")] = ""
    same: Annotated[str, option("Attributes whose sharing may affect a link: a,b.")] = ""
    difference: Annotated[str, option("Attributes whose difference may affect a link: a,b.")] = ""
    distance: Annotated[str, option("The attributes latitude,longitude, if distance may.")] = ""
    model: Annotated[
        str, option(f"One of {', '.join(MODELS)}. auto chooses a block model from the data.")
    ] = "auto"
    k: Annotated[
        str | None,
        option("Communities (3; for two modes, 3,4), or a range (2..6). For EPMs, the most."),
    ] = None
    similarity: Annotated[
        str | None, option("For calf: euclidean, matching, great-circle or combined.")
    ] = None
    coordinates: Annotated[str, option("For calf: the attributes latitude,longitude.")] = ""
    degree_corrected: Annotated[
        bool, option("Do not sort nodes by their degree.", "--degree-corrected")
    ] = False
    assortative: Annotated[
        bool, option("One link probability between all communities.", "--assortative")
    ] = False
    learn_priors: Annotated[
        bool, option("Learn the priors of the link probabilities.", "--learn-priors")
    ] = False
    weights_as: Annotated[
        str | None, option("Keep the weights, and model them as lognormal, signed, counts or real.")
    ] = None
    prior: Annotated[
        str | None, option("Another prior on the partition: crp, mfm, pitman-yor or gnedin.")
    ] = None
    known: Annotated[str | None, option("An attribute with some nodes' given groups.")] = None
    layer: Annotated[
        list[Path] | None, option("One more network on the same nodes. May be repeated.")
    ] = None


def pair_covariates_from(flags: ModelFlags, network: "sbm.Network", reading: ReadingFlags) -> Any:
    from pymc_sbm.networks import pair_tables
    from pymc_sbm.networks.readers.pair_files import read_pair_table

    compared = [names_in(own) for own in (flags.same, flags.difference, flags.distance)]
    if flags.pair_covariates is None:
        if flags.pair_columns:
            raise InputError("--pair-columns names columns of --pair-covariates. Give that too.")
        return pair_tables.compared(network, *compared) if any(compared) else None
    wanted, spelling = names_in(flags.pair_columns), (reading.encoding, reading.decimal)
    table = read_pair_table(flags.pair_covariates, network, wanted, *spelling)
    listed, made = (
        pair_tables.from_table(network, table),
        pair_tables.from_attributes(network, *compared),
    )
    if twice := listed.keys() & made.keys():
        raise InputError(
            f"The file has the covariate {examples(twice)} already. Give it only once."
        )
    return pair_tables.made(network, listed | made)


def _range_of(k: str) -> range:
    match = re.fullmatch(r"(\d{1,6})(?:\.\.(\d{1,6}))?", k.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise InputError(
            f"--k must be a number such as 3, or a range such as 2..6, not {k!r}. A block model of "
            "a two-mode network also takes rows,columns, such as 3,4."
        )
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def choose_model(
    flags: ModelFlags, layers: "list[sbm.Network]", continuous: str
) -> tuple[str, dict[str, Any], range | None]:
    """The builder's name, its arguments, and the values of k if there is a choice to make."""
    require_choice("model", flags.model, MODELS)
    given = {**vars(flags), "layers": layers}
    given |= {name: names_in(given[name]) for name in ("covariates", "coordinates")}
    model = flags.model
    options = {name: given[name] for takes in _TAKES.values() for name in takes if given[name]}
    for name in options.keys() - set(_TAKES[model]):
        others = " or ".join(other for other, takes in _TAKES.items() if name in takes)
        flag = "layer or --layer-column" if name == "layers" else name.replace("_", "-")
        raise InputError(
            f"The model {model} takes no --{flag}. Leave it out, or use --model {others}."
        )
    options = {name: value for name, value in options.items() if name not in _OF_PAIRS}
    if options.pop("learn_priors", False):
        options["edge_prior"] = "learned"
    if "weights_as" in options:
        options["weights"] = options.pop("weights_as")
    if model == "bcdc":
        options.setdefault("covariates", [])  # the builder says what is missing
    if continuous != "nuts" and model != "calf":
        raise InputError(
            f"The model {model} takes no --continuous. Leave it out, or use --model calf."
        )
    by_side = re.fullmatch(r"\(?(\d{1,6}) *[,x] *(\d{1,6})\)?", options.get("k", "").strip())
    if by_side and model in ("auto", "finite"):
        return model, options | {"k": tuple(map(int, by_side.groups()))}, None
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
                f"{model} learns how many communities there are. Give --k only the most, or use "
                "--model finite."
            )
        options["k" if model == "auto" else "k_max"] = ks[0]
    return model.replace("-", "_"), options, None
