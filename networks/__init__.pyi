from . import examples as examples
from . import simulate as simulate
from .errors import InputError as InputError
from .network import Network as Network
from .readers.pair_files import read_pairs as read_pairs
from .readers.reading import read_network as read_network
from .readers.snapshots import read_networks as read_networks
