"""The real `stocktwin serve`, and a script's view of it. The tests use it too."""

import http.client
import json
import subprocess
import sys
import time
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart


class Answer(NamedTuple):
    status: int
    content: bytes

    @property
    def json(self) -> Any:
        return json.loads(self.content)

    @property
    def text(self) -> str:
        return self.content.decode()


class Client:
    def send(self, method: str, path: str, body: bytes | None, headers: dict[str, str]) -> Answer:
        raise NotImplementedError

    def ask(self, method: str, path: str, content: Any = None, **headers: str) -> Answer:
        body = None if content is None else json.dumps(content).encode()
        return self.send(method, path, body, {name.replace("_", "-"): own for name, own in headers.items()})

    def get(self, path: str) -> Answer:
        return self.ask("GET", path)

    def form(self, path: str, **fields: Any) -> Answer:
        boundary, body = encode_multipart(fields)
        return self.send("POST", path, body, {"Content-Type": f"multipart/form-data; boundary={boundary}"})

    def upload(self, role: str, content: Path | str | bytes, name: str = "", **answers: str) -> Answer:
        name = name or (content.name if isinstance(content, Path) else f"{role}.csv")
        data = content.read_bytes() if isinstance(content, Path) else content
        file = FileStorage(BytesIO(data.encode() if isinstance(data, str) else data), name)
        return self.form(f"/api/files/{role}", file=file, **answers)

    def finished(self) -> dict[str, Any]:
        while (run := self.get("/api/plans/latest").json)["status"] == "running":
            time.sleep(0.02)
        return run

    def plan(self, **options: Any) -> list[dict[str, Any]]:
        """Returns the drafts."""
        started = self.ask("POST", "/api/plans", options)
        if started.status != 202 or self.finished()["status"] != "done":
            raise RuntimeError(f"{started.text} {self.get('/api/plans/latest').text}")
        return self.orders("draft")

    def orders(self, status: str) -> list[dict[str, Any]]:
        return [one for one in self.get("/api/orders").json if one["status"] == status]


class Server(Client):
    def __init__(self, folder: Path, *flags: str, python: str | Path = sys.executable, **how: Any) -> None:
        command = [python, "-m", "stocktwin", "serve", folder, "--port", "0", "--no-browser", *flags]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **how)
        self.address = self.process.stdout.readline().strip()
        self.origin, _, self.token = self.address.partition("/?token=")

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.communicate()

    def send(self, method: str, path: str, body: bytes | None, headers: dict[str, str]) -> Answer:
        connection = http.client.HTTPConnection(urlsplit(self.origin).netloc, timeout=120)
        try:
            connection.request(method, path, body, {"Authorization": f"Bearer {self.token}"} | headers)
            response = connection.getresponse()
            return Answer(response.status, response.read())
        finally:
            connection.close()
