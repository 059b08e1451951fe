"""Networks: the data type, file readers, simulators and examples. Nothing here needs PyMC."""

import lazy_loader

# pandas and SciPy are imported on first use, so that printing help stays quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
