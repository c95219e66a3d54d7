"""The process that plans, so that pages stay quick and a plan can be stopped. It never writes to the main database.

It reads a job on each line of its input, and writes lines of progress and then one with the `result` or the `error`.
"""

import gc
import json
import os
import shutil
import sqlite3
import sys
import threading
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TextIO

from optimizer.forecasting.precompiling import compile_levels
from stocktwin.planning.advice.result import Plan
from stocktwin.planning.advice.what_if import beside, with_demand, with_late_supplier, with_levels_of
from stocktwin.planning.memo import Memo
from stocktwin.planning.plan import plan
from stocktwin.planning.sales_reading import remembered_sales
from stocktwin.web.store.files import without_room
from stocktwin.web.store.folder import Folder
from stocktwin.web.work.inputs import Inputs, inputs_of
from stocktwin.web.work.snapshots import write_snapshot
from twin.common.errors import InputError, InputWarning, collecting
from twin.common.workers import TRACKER, Item


class Worker:
    def __init__(self, folder: Folder, replies: TextIO, always: dict[str, Any]) -> None:
        self._folder, self._replies, self._always = folder, replies, always
        self._last: Plan | None = None  # the next one reuses its work

    def do(self, job: dict[str, Any]) -> None:
        room = self._folder.scratch / "planning"  # the same each time, as the sales are known again by their path
        try:
            shutil.rmtree(room, ignore_errors=True)
            room.mkdir()
            with closing(self._folder.connect()) as db, collecting():
                self._reply(step="Reading the files")
                inputs = inputs_of(db, room, job["options"], partial(remembered_sales, memo := Memo()))
                memo.offer(is_done=False)
                made = self._last = self._planned(inputs)
                result = self._what_if(made, inputs, job) if "question" in job else self._kept(made, inputs, job, room)
            self._reply(result=result)
        except InputError as error:
            self._reply(error=without_room(str(error), room))
        except MemoryError:
            self._reply(error="There is not enough memory for this plan. Give fewer rows or products, or free some.")
        except (OSError, sqlite3.Error) as error:
            self._reply(error=f"The plan could not be saved ({error}). Free some space on the disk, and plan again.")
        except Exception as error:
            traceback.print_exc()
            self._reply(error=f"Planning failed ({error!r}). Please report it, with what the terminal shows.")

    def _planned(self, inputs: Inputs, **more: Any) -> Plan:
        return plan(**{**inputs.tables, **inputs.options, **self._always, **more})

    def _kept(self, made: Plan, inputs: Inputs, job: dict[str, Any], room: Path) -> dict[str, Any]:
        self._reply(step="Writing the orders")
        said = [without_room(text, room) for text in made.warnings]
        write_snapshot(self._folder.snapshot(job["id"]), made, inputs.found, said)
        return {"as_of": made.as_of, "moment": inputs.moment, "stock_given": inputs.stock_given}

    def _what_if(self, made: Plan, inputs: Inputs, job: dict[str, Any]) -> dict[str, Any]:
        question = job["question"]
        if "supplier" in question:
            other = with_late_supplier(made, question["supplier"], question["days"])
        elif "factor" in question:
            other = with_demand(made, question["factor"])
        else:
            other = with_levels_of(made, self._planned(inputs, service=question["service"]))
            made._memo.offer()
        self._reply(step="Simulating")
        return beside(made, other) | {"as_of": made.as_of}

    def track(self, items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
        self._reply(step=label, done=0, total=total)
        for done, item in enumerate(items, 1):
            yield item
            self._reply(step=label, done=done, total=total)

    def _reply(self, **content: Any) -> None:
        print(json.dumps(content), file=self._replies, flush=True)


def main() -> None:
    jobs: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            jobs.put(line)
        os._exit(0)  # the server has gone

    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    threading.Thread(target=listen, daemon=True).start()
    warnings.simplefilter("ignore", InputWarning)
    gc.set_threshold(100_000, 20, 50)
    with suppress(AttributeError):  # Windows has no such thing
        os.nice(10)
    worker = Worker(Folder(Path(sys.argv[1])), replies, json.loads(sys.argv[2]))
    TRACKER.set(worker.track)
    compile_levels()  # while the buyer is still choosing files
    while True:
        worker.do(json.loads(jobs.get()))


if __name__ == "__main__":
    main()
