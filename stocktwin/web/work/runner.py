"""The server's side of planning: it hands jobs to the worker one at a time, and keeps what comes of them."""

import json
import os
import sqlite3
import subprocess
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stocktwin.web.choices import Options
from stocktwin.web.store.drafts import adopt
from stocktwin.web.store.folder import Conflict, Database, Folder, transaction
from stocktwin.web.store.history import Bearing, changes_since, record
from stocktwin.web.store.snapshot import Snapshot
from twin.common.errors import InputError

PLANS, WHAT_IFS = "plans", "what_ifs"
_CANCELLED = "It was cancelled."
_INTERRUPTED = "The server stopped before it was done. Start it again."
_LOST = "The planning process ended, perhaps for lack of memory. Free some, and start it again."


@dataclass
class _Job:
    table: str
    content: dict[str, Any]
    who: str
    progress: dict[str, Any] = field(default_factory=lambda: {"step": "Starting"})
    is_cancelled: bool = False
    error: str = ""  # kept here too, as a full disk cannot record it


class Runner:
    """`always` are keywords of `plan` that the command sets."""

    def __init__(self, folder: Folder, always: Options) -> None:
        self._folder, self._always = folder, always
        self._queue, self._lock = ThreadPoolExecutor(1), threading.RLock()
        self._jobs: dict[tuple[str, int], _Job] = {}
        self._active: _Job | None = None
        self._process = self._started()

    def plan(self, db: Database, who: str, options: Options) -> None:
        with self._lock:
            if not db.execute("select 1 from files where role = 'sales' and not is_pending").fetchone():
                raise InputError("There are no sales to plan from. Upload them first.")
            if self.is_planning(db):
                raise Conflict("A plan is running. Wait for it, or cancel it.")
            run = db.execute("insert into plans (status, options) values ('running', ?)", (json.dumps(options),))
            self._submit(_Job(PLANS, {"id": run.lastrowid, "options": options}, who))

    def is_planning(self, db: Database) -> bool:
        return (self.latest(db) or {}).get("status") == "running"

    def what_if(self, db: Database, options: Options, question: dict[str, Any]) -> None:
        with self._lock:
            run = db.execute("insert into what_ifs (status, question) values ('running', ?)", (json.dumps(question),))
            self._submit(_Job(WHAT_IFS, {"id": run.lastrowid, "options": options, "question": question}, ""))

    def latest(self, db: Database, table: str = PLANS) -> dict[str, Any] | None:
        return next(iter(self.recent(db, table, 1)), None)

    def recent(self, db: Database, table: str, count: int) -> list[dict[str, Any]]:
        """One that is running by the database, and that this server does not know, was cut off."""
        with self._lock:
            runs = [*map(dict, db.execute(f"select * from {table} order by id desc limit ?", (count,)))]
            for run in (one for one in runs if one["status"] == "running"):
                job = self._jobs.get((table, run["id"]))
                error = job.error if job else _INTERRUPTED
                run |= {"progress": job.progress} if job and not error else {"status": "failed", "error": error}
        return runs

    def cancel(self, table: str) -> None:
        with self._lock:
            for job in (one for one in self._jobs.values() if one.table == table and not one.error):
                job.is_cancelled, job.error = True, _CANCELLED
                if job is self._active:
                    self._process.kill()

    def close(self) -> None:
        with self._lock:
            self._queue.shutdown(wait=False, cancel_futures=True)
            if self._active:
                self._active.is_cancelled, self._active.error = True, _INTERRUPTED
            self._process.kill()

    def _submit(self, job: _Job) -> None:
        self._jobs[job.table, job.content["id"]] = job
        self._queue.submit(self._run, job)

    def _started(self) -> subprocess.Popen[str]:
        paths = [str(Path(__file__).parents[3]), *filter(None, [os.environ.get("PYTHONPATH")])]
        is_installed = paths[0] in sys.path[1:]
        scratch = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self._folder.scratch))
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "stocktwin.web.work.worker", self._folder.root, json.dumps(self._always)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | scratch | ({} if is_installed else {"PYTHONPATH": os.pathsep.join(paths)}),
            start_new_session=True,  # Ctrl-C is for the server
        )

    def _run(self, job: _Job) -> None:
        try:
            while not self._keep(job, self._result_of(job)):
                pass
        except InputError as error:
            job.error = job.error or str(error)
        except (OSError, sqlite3.Error) as error:
            job.error = f"It could not be saved ({error}). Free some space on the disk, and start it again."
        except Exception as error:
            traceback.print_exc()
            job.error = f"It failed ({error!r}). Please report it, with what the terminal shows."
        with suppress(OSError, sqlite3.Error), closing(self._folder.connect()) as db:
            if job.error:
                query = f"update {job.table} set status = 'failed', error = ? where id = ? and status = 'running'"
                db.execute(query, (job.error, job.content["id"]))
            with self._lock:
                del self._jobs[job.table, job.content["id"]]
            kept = [row[0] for row in db.execute("select id from plans where status = 'done' order by id desc limit 2")]
            for path in set(self._folder.plans.iterdir()) - set(map(self._folder.snapshot, kept)):
                path.unlink()

    def _result_of(self, job: _Job) -> dict[str, Any]:
        with self._lock:
            if job.is_cancelled:
                raise InputError(_CANCELLED)
            if self._process.poll() is not None:
                self._process = self._started()
            process, self._active = self._process, job
        assert process.stdin and process.stdout
        reply: dict[str, Any] = {}
        with suppress(BrokenPipeError, json.JSONDecodeError):
            print(json.dumps(job.content), file=process.stdin, flush=True)
            while "step" in (reply := json.loads(process.stdout.readline())):
                job.progress = reply
        with self._lock:
            self._active = None
        if job.is_cancelled or not {"result", "error"} & set(reply):
            process.kill()
            process.wait()
        if "result" not in reply:
            raise InputError(reply.get("error", _LOST))
        return dict(reply["result"])

    def _keep(self, job: _Job, result: dict[str, Any]) -> bool:
        """False if the plan must be made again, as orders or files have changed since it read them."""
        run = job.content["id"]
        with closing(self._folder.connect()) as db:
            if job.table == WHAT_IFS:
                db.execute("update what_ifs set status = 'done', result = ? where id = ?", (json.dumps(result), run))
                return True
            db.execute("attach ? as plan", (str(self._folder.snapshot(run)),))
            with transaction(db):
                if job.is_cancelled or changes_since(db, result["moment"], Bearing.EXPECTED):
                    return False
                columns = "as_of = :as_of, moment = :moment, stock_given = :stock_given"
                db.execute(f"update plans set status = 'done', {columns} where id = :id", result | {"id": run})
                if not (made := Snapshot.latest(self._folder, db)):
                    raise OSError("its file cannot be read")
                with closing(made.db):
                    adopt(db, made)
                record(db, job.who, "made a plan", Bearing.NONE, after=f"for {result['as_of']}")
        return True
