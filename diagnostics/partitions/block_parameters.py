"""The parameters that the block models integrate out, recovered from the labels."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy.special import softmax

from pymc_sbm.diagnostics.draws import points, spaced, trace_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.layers import layer_of
from pymc_sbm.diagnostics.partitions.relabelling import match
from pymc_sbm.models.arrays import NUMPY, occupied
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.block_likelihood import EdgesRV
from pymc_sbm.models.distributions.partitions.priors import MFMRV
from pymc_sbm.models.graph.inspection import Reader, inputs_of, observed_value
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.blocks.kernels.covariates import sum_by_label


def block_means(trace: Source, model: pm.Model, labels: np.ndarray) -> pd.DataFrame:
    """Each block's posterior mean probability or rate, given these labels (Legramanti et al.,
    section 2.3). Parameters of the prior that were sampled are averaged over."""
    layers = describe(model).labels.layers
    if not layers:
        raise InputError("This model has no block probabilities. Its parameters are in fit.idata.")
    op: EdgesRV = layers[0].owner.op
    given = NUMPY, *occupied(NUMPY, labels), observed_value(model, layers[0])
    reader = Reader(model, inputs_of(layers[0])[1:])
    drawn = map(reader, points(trace, model, 1 if reader.is_constant else 100))
    each = ((op.blocks(*given, *values), values) for values in drawn)
    means = np.mean([op.mean(own, *op.by_block(own, *values)) for own, values in each], axis=0)
    index = pd.RangeIndex(labels.max() + 1, name="community")
    return pd.DataFrame(op.as_matrix(means, labels), index, index)


def draw_parameters(
    trace: Source, model: pm.Model, labels: np.ndarray, draws: int, rng: np.random.Generator
) -> xr.Dataset:
    """Draw block probabilities and covariate centres, for evenly spaced posterior draws.

    Communities are matched to `labels`. One that a draw lacks is NaN there. Sparse features are
    left out.
    """
    z = describe(model).labels.prior
    terms, k = describe(model).labels_in(z), labels.max() + 1
    if not terms.layers + terms.covariates:
        raise InputError("This model integrates nothing out. Its parameters are in fit.idata.")
    found: dict[str, Any] = {}
    sampled = list(points(trace, model, draws))
    for rv in terms.layers + terms.covariates:
        op, value, reader = rv.owner.op, observed_value(model, rv), Reader(model, inputs_of(rv))
        is_layer = rv in terms.layers
        term = None if is_layer else op.node_term(value)
        if term and term.sparse:  # draws by communities by features would be too many
            continue
        features = term and np.ascontiguousarray(term.statistics, float)
        values = []
        for point in sampled:
            own, *parameters = reader(point)
            own, sizes = occupied(NUMPY, own)
            source = np.full(k, len(sizes))
            rows, columns = match(own, labels)
            source[columns] = rows
            if is_layer:
                natural = op.draw_natural(
                    rng, op.blocks(NUMPY, own, sizes, value, *parameters), *parameters
                )
                matrix = op.as_matrix(op.mean_of(natural), own)
                values.append(np.pad(matrix, (0, 1), constant_values=np.nan)[source][:, source])
            else:
                centres = op.draw_centres(rng, sum_by_label(features, own), *parameters)
                values.append(np.vstack([centres, np.full(centres.shape[1], np.nan)])[source])
        last = "to_community" if is_layer else f"{rv.name}_column"
        found[rv.name] = (("sample", "community", last), np.array(values))
    total = trace_of(trace).posterior[z.name][..., 0].size
    return xr.Dataset(found, {"sample": spaced(total, draws), "community": np.arange(k)})


def component_posterior(trace: Source, model: pm.Model) -> pd.Series:
    """Geng et al., section 3: given t occupied communities, P(k) is the term for k in V_n(t)."""
    z = describe(model).labels.prior
    if not isinstance(z.owner.op, MFMRV):
        raise InputError("Only the MFM prior has components without nodes. See fit.n_communities.")
    op, reader, shares = z.owner.op, Reader(model, [z, *inputs_of(z)]), []
    for point in points(trace, model, 2000):
        labels, *parameters = reader(point)
        total = np.ones(1)
        for side in op.sides(*parameters):
            n, t = len(side.known), len(np.unique(labels[side.nodes]))
            terms = op.log_components(NUMPY, n, np.array([t]), *side.parameters)[0]
            total = np.convolve(total, np.append(np.zeros(t), softmax(terms)))
        shares.append(total)
    most = max(map(len, shares))
    padded = np.array([np.pad(own, (0, most - len(own))) for own in shares])
    mean = pd.Series(padded.mean(axis=0), name="probability").rename_axis("n_components")
    return mean[mean > 1e-9]


def mean_slopes(fit: Source, labels: np.ndarray) -> pd.DataFrame:
    """Each draw's beta counts for the communities that it has."""
    k = labels.max() + 1
    total, count = np.zeros((2, k, k))
    law: Any
    laws = layer_of(fit, None, None)
    for law in laws.for_prediction(points(fit, laws.model, 500)):
        rows, columns = match(law.z, labels)
        total[np.ix_(columns, columns)] += law.beta[np.ix_(rows, rows)]
        count[np.ix_(columns, columns)] += 1
    index = pd.RangeIndex(k, name="community")
    return pd.DataFrame(total / np.maximum(count, 1), index, index)
