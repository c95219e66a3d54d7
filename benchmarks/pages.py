"""How quickly `serve` answers with 20,000 site-products: at rest, and while it plans."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.harness import run_parts
from benchmarks.plan_speed import chain
from benchmarks.serving import Answer, Server


def _measure(server: Server, goes_on: Callable[[int], bool], target: float) -> None:
    rng, seconds, rounds = np.random.default_rng(0), defaultdict(list), 0
    drafts = sorted(server.orders("draft"), key=lambda one: -len(one["lines"]))[:20]

    def timed(name: str, ask: Callable[..., Answer], *arguments: object) -> Answer:
        start, answer = time.perf_counter(), ask(*arguments)
        seconds[name].append(time.perf_counter() - start)
        if answer.status not in (200, 409):
            raise RuntimeError(f"{name}: {answer.text}")
        return answer

    while goes_on(rounds := rounds + 1):
        order = drafts[rounds % len(drafts)]
        address, product = f"/orders/{order['id']}", order["lines"][rng.integers(len(order["lines"]))]["product"]
        pages = {"Today": "/", "an order": address, "a product": f"/product?site={order['site']}&product={product}"}
        pages |= {
            "products, sorted": f"/products?sort=-days_left&page={rng.integers(200)}",
            "products, searched": f"/products?q={product}&show=alerts",
        }
        for name, path in (
            pages | {one: one for one in ("/orders", "/what-if", "/files", "/settings", "/history", "/api/orders")}
        ).items():
            timed(name, server.get, path)
        change = {
            "version": server.get(f"/api{address}").json["version"],
            "lines": [{"product": product, "quantity": rounds}],
        }
        timed("an edit", server.ask, "PATCH", f"/api{address}", change)
    for name, own in seconds.items():
        print(f"  {name}: {np.quantile(own, 0.95):.3f} s for 95% (target {target:g} s), {max(own):.3f} s at most")


def pages() -> None:
    with chain(20_000) as files, tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        for role, path in files.items():
            server.upload(role, path)
        for name in ("a whole plan", "planning again after new stock"):
            start, drafts = time.perf_counter(), server.plan()
            print(
                f"{name}: {time.perf_counter() - start:.1f} s, with {sum(len(one['lines']) for one in drafts):,} lines"
            )
            server.upload("stock", files["stock"].read_text().replace(",1\n", ",2\n"))
        print("at rest", flush=True)
        _measure(server, lambda rounds: rounds <= 40, 0.3)
        print("while a plan runs", flush=True)
        server.ask("POST", "/api/plans", {"as_of": "2024-12-23"})
        _measure(server, lambda _: server.get("/api/plans/latest").json["status"] == "running", 1)


if __name__ == "__main__":
    run_parts(pages)
