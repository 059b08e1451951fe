"""Run chains here, on local processes or on an executor, with progress and a gentle Ctrl-C."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple, TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress
from threadpoolctl import threadpool_limits

from pymc_sbm.models.graph.pymc_internals import quiet_libraries
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.chain import Draws, Length, run_chain

T = TypeVar("T")
_LINE_SECONDS = 30.0
CANCELLED = Draws({}, {})  # by an executor, and not by Ctrl-C


class Task(NamedTuple):
    sampler: bytes
    chain: int
    seed: Sequence[int]
    length: Length


class _Board:
    """Memory that local workers share: each task's finished iterations, then a flag to stop."""

    def __init__(self, n_tasks: int) -> None:
        self.cells = multiprocessing.RawArray("q", n_tasks + 1)

    def report(self, task: int, done: int) -> bool:
        self.cells[task] = done
        return self.stopped

    @property
    def stopped(self) -> bool:
        return bool(self.cells[-1])


class _Bar(Progress):
    """Where the output is a file, a line now and then stands in for the bar."""

    def __init__(self, board: _Board, total: int, title: str | None) -> None:
        self.board, self.total, self.title = board, total, title
        self.began, self.ended = time.monotonic(), threading.Event()
        console = Console(stderr=True)
        live = bool(title) and (console.is_terminal or console.is_jupyter)
        columns = BarColumn(), "{task.description}"
        super().__init__(
            *columns, console=console, transient=True, disable=not live, refresh_per_second=4
        )
        self.add_task("", total=total)

    def _status(self) -> str:
        done, spent = sum(self.board.cells[:-1]), time.monotonic() - self.began
        if done < 0.02 * self.total:
            return f"{self.title}: getting started"
        left = timedelta(seconds=round(spent * (self.total - done) / done))
        return f"{self.title}: {done / self.total:.0%} done, about {left} left"

    def get_renderables(self) -> Any:
        for task in self.task_ids:
            self.update(task, completed=sum(self.board.cells[:-1]), description=self._status())
        return super().get_renderables()

    def _print_lines(self) -> None:
        while not self.ended.wait(_LINE_SECONDS):
            print(self._status(), file=sys.stderr, flush=True)

    def start(self) -> None:
        super().start()
        if self.title and self.disable:
            threading.Thread(target=self._print_lines, daemon=True).start()

    def stop(self) -> None:
        self.ended.set()
        if not self.disable:
            super().stop()


_worker_board: _Board


def _join_board(board: _Board) -> None:
    global _worker_board
    _worker_board = board
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides, through the board


def _run_in_worker(index: int, task: Task) -> Draws:
    return run_chain(*task, partial(_worker_board.report, index))


@contextmanager
def _stop_on_interrupt(board: _Board) -> Iterator[None]:
    """The first Ctrl-C asks chains to hand in what they have. A second one interrupts."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def ask_to_stop(*_: Any) -> None:
        if board.stopped:
            raise KeyboardInterrupt
        board.cells[-1] = 1

    previous = signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _as_executor(executor: Any) -> Any:
    if hasattr(executor, "get_executor"):  # a Dask client, which reruns a lost worker's tasks
        return executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise InputError("executor must be a concurrent.futures.Executor or a Dask client.")
    return executor


def _collect(futures: list[Future], on_tick: Callable[[], bool]) -> list[Draws]:
    # `wait` never counts as done what a pool cancelled in its queue.
    while (running := [f for f in futures if not f.done()]) and not on_tick():
        wait(running, timeout=0.2)
        for future in futures:
            if future.done() and not future.cancelled():
                future.result()  # fail now, not after the other chains
    results = [
        CANCELLED if f.cancelled() else f.result() if f.done() else Draws({}, {}) for f in futures
    ]
    for future in futures:
        future.cancel()
    return results


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _stays_here(cores: int, tasks: int) -> bool:
    return min(cores, tasks) == 1 or multiprocessing.current_process().daemon


def _pool(size: int, board: _Board) -> ProcessPoolExecutor:
    """Forked workers inherit the loaded kernels, and scripts need no __main__ guard."""
    method = multiprocessing.get_start_method(allow_none=True)
    context = multiprocessing.get_context(method or ("fork" if sys.platform == "linux" else None))
    return ProcessPoolExecutor(size, context, _join_board, (board,))


def _run_job(job: Callable[[], T]) -> T:
    with quiet_libraries(), threadpool_limits(1):
        return job()


def run_jobs(jobs: Sequence[Callable[[], T]], cores: int, title: str | None) -> list[T]:
    """For work that has no use if it is cut short. Progress is shown if it has a `title`."""
    board, results = _Board(1), []
    with ExitStack() as stack:
        if _stays_here(cores, len(jobs)):
            done: Iterator[T] = map(_run_job, jobs)
        else:
            pool = _pool(min(cores, len(jobs)), board)
            stack.callback(pool.shutdown, cancel_futures=True)
            done = pool.map(_run_job, jobs)
        with _Bar(board, len(jobs), title):
            for result in done:
                results.append(result)
                board.report(0, len(results))
    return results


def run_tasks(
    tasks: Sequence[Task],
    cores: int,
    executor: Any,
    title: str | None,
    meanwhile: Callable[[], None],
) -> list[Draws]:
    """Progress is shown if it has a `title`. After Ctrl-C, chains come back short or empty.
    `meanwhile` is called if local workers leave this process idle."""
    board = _Board(len(tasks))
    bar = _Bar(board, sum(task.length.iterations for task in tasks), title)
    with _stop_on_interrupt(board):
        if executor is not None:
            remote = _as_executor(executor)
            futures = [remote.submit(run_chain, *task) for task in tasks]

            def count_finished() -> bool:
                for index, (future, task) in enumerate(zip(futures, tasks)):
                    board.report(index, task.length.iterations * future.done())
                return board.stopped

            with bar:
                return _collect(futures, count_finished)
        if _stays_here(cores, len(tasks)):
            with bar:
                return [run_chain(*task, partial(board.report, i)) for i, task in enumerate(tasks)]
        with _pool(min(cores, len(tasks)), board) as pool:
            futures = [pool.submit(_run_in_worker, i, task) for i, task in enumerate(tasks)]
            try:
                with bar:
                    meanwhile()
                    return _collect(futures, lambda: False)
            finally:
                board.cells[-1] = 1
