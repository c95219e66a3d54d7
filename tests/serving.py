"""A served folder within the tests' own process, which spares each test the start of two others."""

import io
import json
from contextlib import contextmanager
from contextvars import Context

import pandas as pd
from jinja2 import BytecodeCache

from benchmarks.serving import Answer, Client
from stocktwin.web.app import application
from stocktwin.web.context import Served
from stocktwin.web.guards import Guards
from stocktwin.web.store.folder import opened
from stocktwin.web.work.runner import Runner
from stocktwin.web.work.worker import Worker
from twin.common.errors import InputError

TOKEN = "t" * 24
TODAY, NEXT_WEEK = "2024-03-25", "2024-04-01"
ITEMS = "product,supplier,lead_time_days,unit_cost,price,pack_size\n"
ITEMS += "Tea,Port,7,3,8,1\nRice,Port,7,2,5,10\nMug,Kiln,14,4,9,1\n"
STOCK = "site,product,on_hand\nShop,Tea,70\nShop,Rice,40\nShop,Mug,500\n"


def sales(weeks=12):
    """Of 70, 35 and 14 a week, until TODAY."""
    dates = pd.date_range("2024-01-01", periods=weeks, freq="7D").date
    rates = {"Tea": 70, "Rice": 35, "Mug": 14}
    rows = [
        f"{date},Shop,{name},{rate + (3, -2, 0, -1)[at % 4]}"
        for at, date in enumerate(dates)
        for name, rate in rates.items()
    ]
    return "\n".join(["date,site,product,quantity", *rows, ""])


def lines(*orders, field="quantity"):
    return {one["product"]: one[field] for order in orders for one in order["lines"] if one[field]}


class _Runner(Runner):
    meanwhile = staticmethod(lambda: None)  # is called when a plan has been made, and before it is kept

    def _started(self):
        return None

    def _result_of(self, job):
        Context().run(Worker(self._folder, replies := io.StringIO(), {"jobs": 1}).do, job.content)
        self.meanwhile()
        reply = json.loads(replies.getvalue().splitlines()[-1])
        if "error" in reply:
            raise InputError(reply["error"])
        return reply["result"]


class _Compiled(BytecodeCache, dict):
    def load_bytecode(self, bucket):
        bucket.code = self.get(bucket.checksum)

    def dump_bytecode(self, bucket):
        self[bucket.checksum] = bucket.code


_COMPILED = _Compiled()


class Desk(Client):
    def __init__(self, folder, **guards):
        self.folder, self.runner = folder, _Runner(folder, {})
        self.client = application(
            Served(folder, self.runner), Guards(TOKEN, **{"host": "127.0.0.1"} | guards)
        ).test_client()
        self.client.application.jinja_env.bytecode_cache = _COMPILED

    def finished(self):
        self.runner._queue.submit(int).result()
        return super().finished()

    def send(self, method, path, body, headers):
        response = self.client.open(
            path, method=method, data=body, headers={"Authorization": f"Bearer {TOKEN}"} | headers
        )
        return Answer(response.status_code, response.data)


def stocked(client, **files):
    for role, content in ({"sales": sales(), "items": ITEMS, "stock": STOCK} | files).items():
        assert (answer := client.upload(role, content)).status == 200, answer.text
    return client


def step(client, order, name, **more):
    address = f"/api/orders/{order['id']}"
    body = {"version": client.get(address).json["version"]} | more
    answer = client.ask("PATCH", address, body) if name == "edit" else client.ask("POST", f"{address}/{name}", body)
    assert answer.status == 200, answer.text
    return answer.json


def of(**quantities):
    return [{"product": name, "quantity": own} for name, own in quantities.items()]


@contextmanager
def desk_in(path, **guards):
    with opened(path) as folder:
        yield Desk(folder, **guards)
