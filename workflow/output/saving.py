"""The file format of a saved fit, and what older ones meant. docs/saved-format.md describes it."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pymc_sbm.diagnostics.arviz_versions import Trace, groups_of, make_idata
from pymc_sbm.models.distributions.networks.poisson import are_counts
from pymc_sbm.models.graph.prior_records import PriorRecord
from pymc_sbm.models.graph.recipe import Recipe
from pymc_sbm.networks.errors import InputError, warn
from pymc_sbm.networks.network import Network
from pymc_sbm.output.encoding import decode, encode
from pymc_sbm.output.files import atomic
from pymc_sbm.output.integrity import Damaged, require_sound_draws, require_sound_paths
from pymc_sbm.output.reported import Synopsis

FORMAT_VERSION = 6
_GROUP = "pymc_sbm"


class Contents(NamedTuple):
    idata: Trace
    network: Network
    description: Synopsis
    settings: dict[str, Any]
    estimate: tuple[np.ndarray, str] | None = None  # the labels, and the rule that chose them
    overlap: tuple[Any, ...] | None = None  # the strengths, the interactions and the agreement
    links: tuple[Any, ...] | None = None  # the rest of what `predict_links` found
    timeline: tuple[Any, ...] | None = None  # the networks by time, and each draw's renaming


def write(contents: Contents, path: Path) -> None:
    recipe = contents.description.recipe
    if recipe and not recipe.portable:
        warn(
            "A file cannot hold one of this model's priors, so predictions and tests will need "
            "sbm.load(path, model=model). It holds PyMC's distributions with constant parameters."
        )
        recipe = None
    arrays: dict[str, np.ndarray] = {}
    record = {
        "network": contents.network,
        "description": {**contents.description._asdict(), "recipe": recipe and vars(recipe)},
        "settings": contents.settings,
        "estimate": contents.estimate,
        "overlap": contents.overlap and contents.overlap[:2],
        "agreement": contents.overlap and contents.overlap[2],
        "links": contents.links,
        "timeline": contents.timeline,
    }
    text = json.dumps(encode(record, arrays))
    arrays["record"] = np.frombuffer(text.encode(), np.uint8)
    own = {name: ([f"{name}_{axis}" for axis in range(a.ndim)], a) for name, a in arrays.items()}
    groups = groups_of(contents.idata)
    groups[_GROUP] = xr.Dataset(own, attrs={"format_version": FORMAT_VERSION})
    encoding = {
        f"/{group}": {
            name: {"zlib": True, "complevel": 1}
            for name, values in data.data_vars.items()
            if values.size > 1000 and values.dtype.kind in "iuf"
        }
        for group, data in groups.items()
    }
    tree = xr.DataTree.from_dict({group: data.drop_encoding() for group, data in groups.items()})
    with atomic(path) as temporary:
        tree.to_netcdf(temporary, engine="h5netcdf", encoding=encoding)


def read(path: Path) -> Contents:
    """`path` may also be a folder of results."""
    path = path / "fit.nc" if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"There is no saved fit at {path}. Check the path, or run the fit first.")
    try:
        with xr.open_datatree(
            path, engine="h5netcdf", decode_times=False, decode_timedelta=False
        ) as tree:
            groups = groups_of(tree.load())
        if _GROUP not in groups:
            raise InputError(
                f"{path} is a netCDF file, but not a saved fit. Use one from fit.save."
            )
        own = groups.pop(_GROUP)
        if (found := own.attrs["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {found}, from a newer pymc-sbm; this one reads up to "
                f"{FORMAT_VERSION}. Upgrade pymc-sbm."
            )
        record = decode(json.loads(own["record"].values.tobytes()), own)
        recipe = record["description"].pop("recipe")
        recipe = recipe and migrated(Recipe(**recipe), record["network"], found)
        description = Synopsis(**record["description"], recipe=recipe)
        labels = record["estimate"] and record["estimate"][0]
        if timeline := record.get("timeline"):
            require_sound_paths(groups, *timeline)
            description = description._replace(k_max=timeline[1].shape[1])  # 0 before version 6
        else:
            require_sound_draws(groups, description.label_name, labels, record["network"])
    except InputError:
        raise
    except Damaged as error:
        raise InputError(
            f"{path} is damaged: {error}. Copy it again, or run the fit again."
        ) from None
    except Exception as error:  # HDF5 reports damage as many kinds of error
        raise InputError(
            f"{path} is not a saved fit, or it is truncated or damaged. "
            "Copy it again, or run the fit again."
        ) from error
    return Contents(
        make_idata(groups),
        record["network"],
        description,
        record["settings"],
        record["estimate"],
        record["overlap"] and (*record["overlap"], record.get("agreement")),
        record.get("links"),
        timeline,
    )


def migrated(recipe: Recipe, network: Network, version: int) -> Recipe:
    """The recipe from which today's builder makes the model that was fitted."""
    settings, edits = dict(recipe.settings), dict(recipe.edits)
    if version < 3 and recipe.builder == "agm":
        edits.setdefault("pi", PriorRecord("pm.Beta", {"alpha": 0.01, "beta": 0.01}))
    if version < 6:
        if recipe.builder == "calf":
            settings["standardize"] = False
        elif recipe.builder != "dynamic" and settings.get("weights") is None:
            layers, has_pairs = settings.get("layers", ()), settings.get("pair_covariates")
            forms = tuple(_form_then(own, has_pairs is not None) for own in [network, *layers])
            settings["weights"] = forms[0] if len(set(forms)) == 1 else forms
    return replace(recipe, settings=settings, edits=edits)


def _form_then(net: Network, has_pairs: bool) -> str | None:
    if net.weights is None or not net.n_edges:
        return None
    if are_counts(net.weights):
        return "counts"
    if not has_pairs:
        return "real"
    return "signed" if (net.weights < 0).any() else "lognormal"
