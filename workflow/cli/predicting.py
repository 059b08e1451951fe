"""The commands that list likely links."""

from pathlib import Path
from typing import Annotated, Any

import pymc_sbm as sbm
from pymc_sbm.cli.console import load_fit, load_results, print_csv, say
from pymc_sbm.cli.flags import (
    Cores,
    Edges,
    Force,
    RawIds,
    Results,
    Seed,
    names_in,
    option,
    with_flag_groups,
)
from pymc_sbm.cli.reading_flags import Features, ReadingFlags, Text
from pymc_sbm.networks.errors import InputError, require_count, require_share
from pymc_sbm.networks.text import printable

Pairs = Annotated[Path | None, option("A list of pairs to predict.")]
Top = Annotated[int | None, option("List so many of the likeliest missing links.")]


def _require_one(pairs: Path | None, top: int | None) -> None:
    if (pairs is None) == (top is None):
        raise InputError("Give either --pairs FILE or --top N.")
    if top is not None:
        require_count("--top", top)


def _scored(result: Any, pairs: Any, top: int | None, *layer: str) -> Any:
    if pairs is None:
        return result.missing_links(top, *layer)
    return pairs.assign(probability=result.predict(pairs, *layer))


def predict(
    results: Results,
    pairs: Pairs = None,
    top: Top = None,
    layer: Annotated[str | None, option("Which network of several: edges, edges_2, ...")] = None,
    weights: Annotated[
        bool, option("Add each link's weight, with a 90% interval.", "--weights")
    ] = False,
    raw_ids: RawIds = False,
) -> None:
    """Print link probabilities as CSV, from saved results."""
    from pymc_sbm.networks import read_pairs

    _require_one(pairs, top)
    result = load_fit(results) if weights or layer else load_results(results)
    if top and isinstance(result, sbm.DynamicFit):
        raise InputError("A fit of change over time predicts only given pairs. Use --pairs FILE.")
    listed = None if pairs is None else read_pairs(pairs, result.network)
    table = _scored(result, listed, top, *filter(None, [layer]))
    if weights:
        table = result.predict_weights(table[["source", "target"]], layer=layer)
    print_csv(table, raw_ids)


@with_flag_groups
def links(
    edges: Edges,
    reading: ReadingFlags,
    pairs: Pairs = None,
    top: Top = None,
    covariates: Annotated[str, option("Node attributes to use: a,b. Default: none.")] = "",
    features: Features = None,
    text: Text = None,
    missing_share: Annotated[
        float, option("The share of the true links taken to be missing. Default: 0.1.")
    ] = 0.1,
    save: Annotated[Path | None, option("Also write a file that 'predict' takes.")] = None,
    cores: Cores = None,
    seed: Seed = None,
    force: Force = False,
    raw_ids: RawIds = False,
) -> None:
    """Find a network's missing links, with no model to choose, and print them as CSV."""
    from pymc_sbm.networks import read_pairs

    _require_one(pairs, top)
    if save and save.exists() and not force:
        raise InputError(f"{save} exists. Choose another name, or replace it with --force.")
    if save and (save.is_dir() or not save.parent.is_dir()):
        raise InputError(f"--save takes a file in a folder that exists, which {save} is not.")
    network = reading.read(edges)
    listed = None if pairs is None else read_pairs(pairs, network)
    found = sbm.predict_links(
        network,
        names_in(covariates),
        reading.read_features(network, features, text),
        missing=require_share("--missing-share", missing_share),
        seed=seed,
        cores=cores,
    )
    if save:
        found.save(save)
    say("\n".join([*(f"Note: {printable(note)}" for note in network.notes), found.summary()]))
    print_csv(_scored(found, listed, top), raw_ids)
