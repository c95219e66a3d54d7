"""Spreading tasks over threads, processes or a Dask cluster. Results come back in order, whoever computes them."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import ContextVar
from typing import Any, Protocol, Self, TypeVar

from twin.common.errors import InputError
from twin.common.processes import Processes

Item = TypeVar("Item")
CONNECT_SECONDS = 10


class Tracker(Protocol):
    def __call__(self, items: Iterable[Item], label: str, total: int) -> Iterable[Item]: ...


def untracked(items: Iterable[Item], label: str, total: int) -> Iterable[Item]:
    return items


TRACKER: ContextVar[Tracker] = ContextVar("tracker", default=untracked)  # the command line sets a progress bar


class Workers:
    """`jobs` is how many cores to use: all of them when None."""

    def __init__(self, jobs: int | None = 1, scheduler: str | None = None) -> None:
        if jobs is not None and (not isinstance(jobs, int) or (jobs < 1 and jobs != -1)):
            raise InputError(f"--jobs: {jobs} is not a number of cores. Use 1 or more, or leave it out to use all.")
        self.jobs = _cores() if jobs is None or jobs == -1 else min(jobs, 4 * _cores())
        self._scheduler = scheduler
        self._cluster: Executor | None = None
        self._threads: Executor | None = None
        self._processes: Processes | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if self._scheduler:
            self._cluster = self._connect(self._scheduler)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        processes, self._processes = self._processes, None
        if processes:
            processes.kill() if kind else processes.give_back()
        self._stack.close()

    def map(
        self,
        function: Callable[..., Item],
        tasks: Iterable[tuple[Any, ...]],
        *,
        count: int | None = None,
        label: str = "",
        in_python: bool = False,
    ) -> Iterator[Item]:
        """Call `function` with each task's arguments. Work `in_python` holds the GIL, and so needs processes.

        Given their `count`, tasks are taken only as they are needed.
        """
        if count is None:
            count = len(tasks := list(tasks))
        if self._cluster is None and (self.jobs == 1 or count < 2):
            results: Iterable[Item] = (function(*task) for task in tasks)
        else:
            results = self._spread(self._cluster or self._pool(in_python), function, tasks)
        return iter(TRACKER.get()(results, label, count) if label else results)

    def meanwhile(self, function: Callable[..., Item], *arguments: Any) -> Future[Item]:
        """In one other process of this machine, as each takes memory."""
        self._processes = self._processes or Processes.borrow(1)
        future: Future[Item] = self._processes.executor.submit(function, *arguments)
        return future

    def _spread(
        self, executor: Executor, function: Callable[..., Item], tasks: Iterable[tuple[Any, ...]]
    ) -> Iterator[Item]:
        pending: deque[Future[Item]] = deque()
        in_processes = self._processes is not None and executor is self._processes.executor
        try:
            for task in tasks:
                pending.append(executor.submit(_Call(function, task)))
                if len(pending) > 4 * self.jobs:  # finished results wait in memory
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            if not in_processes:  # loky cannot kill its workers once futures are cancelled
                for future in pending:
                    future.cancel()

    def _pool(self, in_python: bool) -> Executor:
        if in_python:
            self._processes = self._processes or Processes.borrow(self.jobs)
            pool: Executor = self._processes.executor
            return pool
        if self._threads is None:
            self._threads = self._stack.enter_context(ThreadPoolExecutor(self.jobs))
        return self._threads

    def _connect(self, address: str) -> Executor:
        try:
            from distributed import Client
        except ImportError:
            fix = 'In Stocktwin\'s folder, run: pip install ".[cluster]"'
            raise InputError(f"--scheduler needs Dask, from the extra stocktwin[cluster]. {fix}") from None
        try:
            client = self._stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            fix = "Start one with `dask scheduler`, and give the address that it prints."
            raise InputError(f"--scheduler: no Dask scheduler answers at {address} ({error}). {fix}") from None
        try:
            client.wait_for_workers(1, timeout=3 * CONNECT_SECONDS)
        except TimeoutError:
            self._stack.close()
            raise InputError(
                f"--scheduler: {address} has no workers. Start some with `dask worker {address}`."
            ) from None
        self.jobs = max(self.jobs, sum(client.nthreads().values()))
        executor: Executor = client.get_executor(pure=False)
        return executor


class _Call:
    """Keeps a task's arguments whole: Dask would search lists and tuples for keys of its own."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self) -> Any:
        return self._function(*self._arguments)


def _cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())
