"""The first run, in which kernels are compiled: share the work with a helper, and say so."""

import gc
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from numba.core import event

from pymc_sbm.models.kernels.compiling import is_ours

NOTICE = "Compiling the sampler for this computer. That happens only once."
_helped: set[Any] = set()


def compile_all(first: Any, calls: Sequence[Callable[[], Any]]) -> None:
    """Make the calls. If the kernel `first` had to be compiled, theirs will have to be too. Then a
    forked helper makes them from the other end, and leaves what it compiles in Numba's cache."""
    helper, was_collecting = None, gc.isenabled()
    if first.stats.cache_misses and first.stats.cache_path and first not in _helped and _can_fork():
        _helped.add(first)
        gc.disable()  # it would go through all of PyMC's objects again and again
        helper = multiprocessing.get_context("fork").Process(target=_help, args=[calls[::-1]])
        helper.start()
    try:
        for call in calls:
            call()
    finally:
        if helper:
            helper.kill()  # Numba replaces its files whole, so none is left half written
            helper.join()
            if was_collecting:
                gc.enable()


def _can_fork() -> bool:
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return False
    chosen = multiprocessing.get_start_method(allow_none=True)
    return chosen in (None, "fork") and len(os.sched_getaffinity(0)) > 1


def _help(calls: Sequence[Callable[[], Any]]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _Announcer.has_spoken = True
    for call in calls:
        call()


class _Announcer(event.Listener):
    has_spoken = False

    def on_start(self, compilation: Any) -> None:
        if is_ours(compilation.data["dispatcher"].py_func) and not _Announcer.has_spoken:
            _Announcer.has_spoken = True
            print(NOTICE, file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        pass


@contextmanager
def announcing_compilation(wanted: bool) -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer()) if wanted else nullcontext():
        yield
