"""Worker processes that outlive a call, as starting them takes seconds.

They are a pool of our own: loky's reusable executor is global, and joblib takes whatever it finds there for its own.
"""

import os
import signal
import threading
import time
from concurrent.futures import BrokenExecutor
from typing import Any

_IDLE_SECONDS = 60
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_SPARE: dict[int, "Processes"] = {}  # by process id, as a forked child cannot use its parent's
_SPARE_LOCK = threading.Lock()


class Processes:
    """A pool has one borrower at a time, so that killing it harms no other thread's work."""

    def __init__(self, jobs: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self._jobs = jobs
        self.executor: Any = ProcessPoolExecutor(
            jobs, timeout=_IDLE_SECONDS, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
        )

    @staticmethod
    def borrow(jobs: int) -> "Processes":
        with _SPARE_LOCK:
            spare = _SPARE.pop(os.getpid(), None)
        if spare:
            if spare._jobs == jobs and spare._works():
                return spare
            spare.kill()
        return Processes(jobs)

    def give_back(self) -> None:
        with _SPARE_LOCK:
            kept = _SPARE.setdefault(os.getpid(), self)
        if kept is not self:
            self.kill()

    def kill(self) -> None:
        self.executor.shutdown(wait=True, kill_workers=True)

    def _works(self) -> bool:
        """A worker may have been killed since the last call."""
        try:
            self.executor.submit(os.getpid).result()
        except BrokenExecutor:
            return False
        return True


def _follow(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
