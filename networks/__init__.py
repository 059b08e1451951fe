"""Networks: the data type, file readers, simulators and examples. Nothing here needs PyMC."""

from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.readers.reading import read_network, read_pairs

__all__ = ["InputError", "Network", "read_network", "read_pairs"]
