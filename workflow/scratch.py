"""A place to write for libraries that need one, where the home folder is read-only."""

import atexit
import os
import shutil
import tempfile


def provide_scratch_folder() -> None:
    """PyTensor, and ArviZ before version 1, fail at import if they cannot write in the home."""
    home = os.path.expanduser("~")
    if os.path.isdir(home) and os.access(home, os.W_OK):
        return
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    settled = (
        "compiledir" in flags
        or "PYTENSORRC" in os.environ
        or os.path.isfile(os.path.join(home, ".pytensorrc"))
        or os.access(os.path.join(home, ".pytensor"), os.W_OK)
    )
    if settled and "XDG_CACHE_HOME" in os.environ:
        return
    try:
        folder = tempfile.mkdtemp(prefix="pymc-sbm-")
    except OSError:  # reading a network needs no folder, and PyTensor will say what it lacks
        return
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ.setdefault("XDG_CACHE_HOME", folder)
    if not settled:
        os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={folder}".lstrip(",")
