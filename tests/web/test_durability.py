"""The real command: kills, a full disk, and cancelling."""

import threading
import time
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path

import pytest

from benchmarks.serving import Server
from tests.serving import lines, of, sales, step, stocked
from tests.support import refusal

resource = pytest.importorskip("resource")


def children(process):
    return [
        int(one) for path in Path(f"/proc/{process.pid}").glob("task/*/children") for one in path.read_text().split()
    ]


def is_alive(pid):
    with suppress(OSError):
        return ") Z" not in Path(f"/proc/{pid}/stat").read_text()
    return False


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_kills_and_a_full_disk_lose_nothing_that_was_acknowledged(tmp_path):
    with Server(tmp_path) as server:
        assert server.address.startswith("http://127.0.0.1:")
        assert (tmp_path / ".stocktwin-token").stat().st_mode & 0o077 == 0
        (order,), acknowledged = stocked(server).plan(), [0]

        def edit():
            with suppress(OSError, HTTPException, ValueError):
                while True:
                    step(server, order, "edit", lines=of(Tea=acknowledged[-1] + 1, Rice=acknowledged[-1] + 1))
                    acknowledged.append(acknowledged[-1] + 1)

        (editor := threading.Thread(target=edit)).start()
        assert "being served already" in refusal("serve", tmp_path)
        assert len(acknowledged) > 3
        server.process.kill()
        editor.join()

    with Server(tmp_path) as again:
        (saved,) = again.orders("draft")
        assert again.token == server.token and lines(saved)["Tea"] == lines(saved)["Rice"]
        assert lines(saved)["Tea"] - acknowledged[-1] in (0, 1)
        again.ask("POST", "/api/plans")
        assert again.ask("POST", "/api/plans").status == 409
        assert "cancelled" in again.ask("POST", "/api/plans/latest/cancel").json["error"]
        again.ask("POST", "/api/plans")
        while not (workers := [one for one in children(again.process) if is_alive(one)]):
            time.sleep(0.01)
        assert again.get("/api/plans/latest").json["status"] == "running"

    with Server(tmp_path) as last:
        assert "server stopped" in last.finished()["error"]
        assert last.orders("draft") == [saved] and last.get("/orders/1").status == 200
        resource.prlimit(last.process.pid, resource.RLIMIT_FSIZE, (1, -1))  # no file can grow
        for refused in (
            last.upload("sales", sales(13)),
            last.ask("POST", "/api/orders/1/approve", saved),
            last.ask("POST", "/api/plans"),
        ):
            assert refused.status == 507 and "disk space" in refused.json["error"]
        assert last.get("/").status == 200 and last.orders("draft") == [saved]
        resource.prlimit(last.process.pid, resource.RLIMIT_FSIZE, (-1, -1))
        assert last.plan() == [saved]
        resource.prlimit(children(last.process)[0], resource.RLIMIT_FSIZE, (20_000, -1))
        last.ask("POST", "/api/plans")
        assert "Free some space" in last.finished()["error"] and last.get("/products").status == 200
        assert step(last, saved, "approve")["status"] == "approved"
    assert not any(map(is_alive, workers))
