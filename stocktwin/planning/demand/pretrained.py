"""Chronos-2's forecasts. Each batch is kept on disk under a digest of the model and of the sales that it saw."""

import hashlib
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from twin.common.arrays import Array, Floats
from twin.common.errors import InputError, warn

USUAL_MODEL = "amazon/chronos-2"
_AHEAD, _LONGEST_CONTEXT = 16, 512  # periods; the model forecasts 16 for the price of one
_AT_ONCE = 100  # series, which the model sees together and learns across
_FILES = ["config.json", "*.safetensors"]  # weights in other formats are pickles


class Pretrained:
    """`name` is a folder, or a model on the Hugging Face hub."""

    def __init__(self, name: str) -> None:
        if find_spec("chronos") is None:
            raise InputError('--pretrained: needs PyTorch and Chronos. Install them with pip install ".[pretrained]".')
        self._name = name
        self._folder = Path(name) if Path(name).is_dir() else _downloaded(name)
        weights = sorted(self._folder.glob("*.safetensors"))
        if not weights or not (self._folder / "config.json").is_file():
            raise InputError(f"--pretrained-model: {name} lacks config.json or a .safetensors file. Give a Chronos-2.")
        self._digest = hashlib.sha256((self._folder / "config.json").read_bytes())
        for path in weights:
            with path.open("rb") as file:
                self._digest.update(hashlib.file_digest(file, "sha1").digest())

    def __call__(self, contexts: Sequence[Array]) -> Floats:
        """[context, period ahead]: the mean demand after each. NaN in a context is a period that is not known."""
        contexts = [one[-_LONGEST_CONTEXT:].astype(np.float32) for one in contexts]
        count, means = -(-len(contexts) // _AT_ONCE), [np.zeros((0, _AHEAD), np.float32)]
        with _store() as store:
            for rows in np.array_split(np.arange(len(contexts)), count) if count else ():
                batch, digest = [contexts[row] for row in rows], self._digest.copy()
                digest.update(np.concatenate([np.array([len(one) for one in batch], np.float32), *batch]).tobytes())
                if (own := _kept(store, digest.digest(), len(batch))) is None:
                    own = self._means(batch)
                    with suppress(sqlite3.Error), store:
                        store.execute("replace into means values (?, ?)", (digest.digest(), own.tobytes()))
                means.append(own)
        return np.concatenate(means, dtype=float)

    @cached_property
    def _pipeline(self) -> Any:
        from chronos import Chronos2Pipeline

        import_module("transformers.utils.logging").disable_progress_bar()
        try:
            return Chronos2Pipeline.from_pretrained(self._folder, use_safetensors=True)
        except Exception as error:  # the loader has no error of its own
            raise InputError(f"--pretrained-model: {self._name} is no Chronos-2 ({error}). Give one.") from None

    def _means(self, contexts: list[Array]) -> Array:
        found = self._pipeline.predict(contexts, prediction_length=_AHEAD, batch_size=_AT_ONCE, cross_learning=True)
        values = np.stack(found)[:, 0]
        # The outermost quantiles are wild for erratic series, and a mean without them forecasts better.
        return np.asarray(np.maximum(np.nan_to_num(values[:, 1:-1]), 0).mean(axis=1), np.float32)


def _downloaded(name: str) -> Path:
    from huggingface_hub import constants, snapshot_download

    with suppress(Exception):  # it is not there yet
        folder = Path(snapshot_download(name, allow_patterns=_FILES, local_files_only=True))
        if any(folder.glob("*.safetensors")):
            return folder
    size = " (480 MB)" * (name == USUAL_MODEL)
    place = f"from {constants.ENDPOINT} to {constants.HF_HUB_CACHE}"
    warn(f"--pretrained downloads {name}{size} once, {place}. No sales are sent.", "download")
    try:
        return Path(snapshot_download(name, allow_patterns=_FILES))
    except Exception as error:  # the network's errors are of many kinds
        reason = str(error).strip().partition("\n")[0]
        raise InputError(
            f"--pretrained-model: '{name}' is no folder, and could not be downloaded ({reason}). Check the name and "
            "the network, or give a folder that holds the model."
        ) from None


@contextmanager
def _store() -> Iterator[sqlite3.Connection]:
    """In memory, where the file cannot be used."""
    from platformdirs import user_cache_path

    path = Path(os.environ.get("STOCKTWIN_CACHE") or user_cache_path("stocktwin")) / "pretrained-1.sqlite"
    table = "create table if not exists means (key blob primary key, mean blob)"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        store = sqlite3.connect(path, timeout=30)
        store.execute(table)
    except (OSError, sqlite3.Error) as error:
        warn(f"{path}: cannot keep the pretrained forecasts ({error}). Delete it, or set STOCKTWIN_CACHE.", "cache")
        store = sqlite3.connect(":memory:")
        store.execute(table)
    with closing(store):
        yield store


def _kept(store: sqlite3.Connection, key: bytes, count: int) -> Array | None:
    with suppress(sqlite3.Error):
        row = store.execute("select mean from means where key = ?", (key,)).fetchone()
        return (
            np.frombuffer(row[0], np.float32).reshape(count, -1) if row and len(row[0]) == 4 * count * _AHEAD else None
        )
    return None
