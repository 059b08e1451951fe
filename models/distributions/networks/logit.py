"""CALF-SBM's likelihood: a logistic regression whose slopes depend on the communities."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_undefined
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.op import Op
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import Array, label_vector, require_length
from pymc_sbm.models.distributions.networks.edge_table import NetworkRV
from pymc_sbm.models.distributions.networks.network_distribution import NetworkDistribution
from pymc_sbm.models.distributions.networks.pair_laws import LogitLaw
from pymc_sbm.models.graph.pytensor_internals import register_numba
from pymc_sbm.models.kernels.compiling import source_digest
from pymc_sbm.models.kernels.logit import (
    UNOBSERVED,
    log_likelihood_and_gradient,
)
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import Network, require_network, require_one_mode
from pymc_sbm.networks.similarity import pair_matrix

MAX_NODES = 5_000


class LogitInputs(NamedTuple):
    """The inputs of `BlockLogitRV`. The intercept is part of `sender` and `receiver`."""

    z: Array
    beta: Array
    sender: Array
    receiver: Array
    similarity: Array
    offset: Array  # without columns if there is none


def _evaluator(directed: bool, keep_residuals: bool) -> Callable[..., tuple]:
    def evaluate(
        z: np.ndarray,
        beta: np.ndarray,
        sender: np.ndarray,
        receiver: np.ndarray,
        similarity: np.ndarray,
        offset: np.ndarray,
        links: np.ndarray,
    ) -> tuple:
        total, by_beta, by_sender, by_receiver, residuals = log_likelihood_and_gradient(
            np.ascontiguousarray(z),
            np.ascontiguousarray(beta),
            np.ascontiguousarray(sender),
            np.ascontiguousarray(receiver),
            np.ascontiguousarray(similarity),
            np.ascontiguousarray(offset),
            np.ascontiguousarray(links),
            directed,
            keep_residuals,
        )
        return np.asarray(total), by_beta, by_sender, by_receiver, residuals

    return evaluate


class LogitLogp(Op):
    """The log-likelihood, with its gradients as further outputs: both come from one pass."""

    __props__ = ("directed", "keep_residuals")

    def __init__(self, directed: bool, keep_residuals: bool) -> None:
        self.directed, self.keep_residuals = directed, keep_residuals

    def make_node(self, *inputs: Variable) -> Apply:
        return Apply(
            self, inputs, [pt.dscalar(), pt.dmatrix(), pt.dvector(), pt.dvector(), pt.dmatrix()]
        )

    def perform(self, node: Apply, inputs: list, outputs: list) -> None:
        for output, value in zip(outputs, _evaluator(self.directed, self.keep_residuals)(*inputs)):
            output[0] = value

    def pullback(self, inputs: list, outputs: list, cotangents: list) -> list:
        if not all(isinstance(g.type, DisconnectedType) for g in cotangents[1:]):
            raise NotImplementedError("BlockLogit has first derivatives only.")
        z, beta = inputs[:2]
        _, by_beta, by_sender, by_receiver, residuals = (cotangents[0] * out for out in outputs)
        gradients = [grad_undefined(self, index, value) for index, value in enumerate(inputs)]
        gradients[1:4] = by_beta, by_sender, by_receiver
        if self.keep_residuals:
            gradients[4:6] = residuals * beta[z[:, None], z], residuals[:, : inputs[5].shape[1]]
        return gradients

    L_op = pullback  # its name before PyTensor 3


register_numba(
    LogitLogp,
    lambda op: _evaluator(op.directed, op.keep_residuals),
    int(source_digest(__file__), 16),
)


class BlockLogitRV(NetworkRV):
    name = "block_logit"
    signature = "(n),(k,k),(n),(n),(n,n),(n,o)->(e,c)"
    dtype = "int64"
    _print_name = ("BlockLogit", "\\operatorname{BlockLogit}")

    def unlinked(self) -> np.ndarray:
        """The matrix of links before any edge is entered."""
        links = np.zeros((self.network.n_nodes,) * 2, np.int8)
        np.fill_diagonal(links, UNOBSERVED)
        return self.mark(links, self.network.unobserved, UNOBSERVED)

    def mark(self, links: np.ndarray, pairs: np.ndarray, value: int) -> np.ndarray:
        for first, second in (pairs.T, pairs.T[::-1])[: 2 - self.network.directed]:
            links[first, second] = value
        return links

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        ends = value[:, 0], value[:, 1]
        if not self.network.directed:  # the kernel reads the upper triangle
            ends = pt.minimum(*ends), pt.maximum(*ends)
        links = pt.constant(self.unlinked())[ends].set(1)
        varying = not all(isinstance(matrix, Constant) for matrix in inputs[4:])
        return LogitLogp(self.network.directed, varying)(*inputs, links)[0]

    def draw_law(
        self, rng: np.random.Generator, table: np.ndarray, *inputs: np.ndarray
    ) -> LogitLaw:
        return LogitLaw(self.network, *inputs)


def require_dense_size(network: Network) -> None:
    if require_network(network).n_nodes > MAX_NODES:
        raise InputError(
            f"CALF-SBM visits every pair of nodes, so it takes at most {MAX_NODES:,} nodes, and "
            f"this network has {network.n_nodes:,}. Use bcdc, whose cost follows the edges."
        )


def _by_pair(network: Network, values: TensorLike, what: str) -> Variable:
    if not isinstance(values, Variable):
        return pt.constant(pair_matrix(network, values, what))
    values = pt.specify_shape(values.astype("float64"), (network.n_nodes,) * 2)
    return values if network.directed else (values + values.T) / 2


def _by_node(network: Network, values: TensorLike, what: str) -> Variable:
    values = pt.as_tensor_variable(values)
    if values.ndim > 1 or values.type.shape not in ((), (None,), (network.n_nodes,)):
        raise InputError(
            f"{what} must be one number, or one for each of the {network.n_nodes:,} nodes."
        )
    return pt.specify_shape(values + np.zeros(network.n_nodes), (network.n_nodes,))


class BlockLogit(NetworkDistribution):
    """Links by logistic regression, with a slope for each pair of communities.

    logit P(i -> j) = intercept + beta[z_i, z_j] similarity_ij + theta_i + receiver_j + offset_ij

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : tensor
        Labels from 0 to k - 1, such as a `pm.Categorical`.
    beta : (k, k) tensor
        The slopes. An undirected network uses its upper triangle.
    similarity : (n, n) matrix or tensor
        How alike, or how far apart, each two nodes are, in the order of ``net.ids``.
    observed : Network
        The links to explain. ``BlockLogit.dist`` takes it as `network`.
    intercept : tensor, optional
        The log odds of a link when all other terms are 0.
    theta : tensor, optional
        Each node's own tendency to link; in a directed network, to send.
    receiver : tensor, optional
        Each node's tendency to receive, in a directed network. By default it is `theta`.
    offset : (n, n) matrix or tensor, optional
        Any further term, such as a coefficient times an edge covariate.

    Returns
    -------
    TensorVariable
        The observed variable, whose value is the network's table of edges.
    """

    @classmethod
    def dist(
        cls,
        z: TensorLike,
        beta: TensorLike,
        similarity: TensorLike,
        *,
        network: Network,
        intercept: TensorLike = 0,
        theta: TensorLike = 0,
        receiver: TensorLike | None = None,
        offset: TensorLike | None = None,
        **kwargs: Any,
    ) -> Variable:
        require_one_mode(network, "CALF-SBM's BlockLogit")
        require_dense_size(network)
        z, beta = label_vector(z), pt.as_tensor_variable(beta).astype("float64")
        require_length(z, network.n_nodes, "the network")
        if beta.ndim != 2 or len(set(beta.type.shape) - {None}) > 1:
            raise InputError("beta must be a square matrix, with a row for each community.")
        if receiver is not None and not network.directed:
            raise InputError(
                "Receiver effects need a directed network. Read it with directed=True."
            )
        half = _by_node(network, intercept, "intercept") / 2
        sender = half + _by_node(network, theta, "theta")
        no_offset = pt.constant(np.empty((network.n_nodes, 0)))
        inputs = LogitInputs(
            z.astype("int64"),
            beta if network.directed else pt.triu(beta) + pt.triu(beta, 1).T,
            sender,
            sender if receiver is None else half + _by_node(network, receiver, "receiver"),
            _by_pair(network, similarity, "The similarity"),
            no_offset if offset is None else _by_pair(network, offset, "The offset"),
        )
        return cls.build(BlockLogitRV(network=network), list(inputs), **kwargs)
