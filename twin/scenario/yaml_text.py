"""YAML as a tree of text with line numbers.

Scalars stay text until the schema says what they are, so `007` and `NO` are names, and no tag is ever constructed.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import normalize

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from twin.common import limits
from twin.common.errors import InputError, Origin
from twin.files.checks import require_file
from twin.files.encoding import detect_encoding

_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass(frozen=True)
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    line: int
    size: int = 1  # values within, with aliases expanded


def read_yaml(path: Path) -> Node:
    require_file(path, limits.YAML_BYTES)
    try:
        text = path.read_text(encoding=detect_encoding(path, None))
        return _TreeBuilder(path, iter(YAML(typ="safe", pure=True).parse(normalize("NFC", text)))).document()
    except UnicodeError:
        raise InputError(f"{path}: is not readable text. Save it as UTF-8.") from None
    except YAMLError as error:
        marks = (getattr(error, name, None) for name in ("context_mark", "problem_mark"))
        lines = sorted({mark.line + 1 for mark in marks if mark})
        place = f", line {' to '.join(map(str, lines))}" if lines else ""
        problem = getattr(error, "problem", None) or re.sub(r"\s+", " ", str(error))
        raise InputError(f"{path}{place}: broken YAML ({problem}). Check indentation, brackets and quotes.") from None


class _TreeBuilder:
    def __init__(self, path: Path, stream: Iterator[Any]) -> None:
        self._path = path
        self._stream = stream
        self._anchors: dict[str, Node] = {}

    def document(self) -> Node:
        roots = [
            self._node(next(self._stream), 0) for event in self._stream if isinstance(event, events.DocumentStartEvent)
        ]
        if len(roots) > 1:
            raise self._error(roots[1].line, "a second YAML document begins. Keep one scenario in a file.")
        return roots[0] if roots else Node(None, 1)

    def _error(self, line: int, problem: str, field: str = "") -> InputError:
        return Origin(f"{self._path}, line {line}").error(field, problem)

    def _node(self, event: Any, depth: int) -> Node:
        line = event.start_mark.line + 1
        if depth > limits.YAML_DEPTH:
            raise self._error(line, f"is nested deeper than the limit of {limits.YAML_DEPTH}. Tables are flat.")
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(line, f"the alias *{event.anchor} has no finished anchor before it. Define one.")
            return self._anchors[event.anchor]
        if event.tag is not None and not str(event.tag).endswith(":str"):
            raise self._error(line, f"the tag {event.tag} is not allowed. Remove it, or put quotes around the text.")
        if isinstance(event, events.ScalarEvent):
            node = Node(None if not event.style and event.value in _NULLS else event.value.strip() or None, line)
        else:
            node = self._collection(event, line, depth)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _collection(self, start: Any, line: int, depth: int) -> Node:
        children = []
        while not isinstance(event := next(self._stream), events.CollectionEndEvent):
            children.append(self._node(event, depth + 1))
        size = 1 + sum(child.size for child in children)
        if size > limits.YAML_VALUES:
            problem = f"holds more than the limit of {limits.YAML_VALUES:,} values, aliases expanded"
            raise self._error(line, f"{problem}. Move large tables to CSV files.")
        if isinstance(start, events.SequenceStartEvent):
            return Node(children, line, size)
        return Node(self._mapping(children[0::2], children[1::2]), line, size)

    def _mapping(self, keys: list[Node], values: list[Node]) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, value in zip(keys, values, strict=True):
            if not isinstance(key.value, str):
                raise self._error(key.line, "a field has no plain name. Write `name: value`.")
            if key.value == "<<":
                for parent in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(parent.value, dict):
                        raise self._error(key.line, "only rows can be merged. Give the alias of a row.", "<<")
                    merged = parent.value | merged
            elif key.value in own:
                raise self._error(key.line, "is given twice. Remove one.", key.value)
            else:
                own[key.value] = Node(value.value, key.line, value.size)
        return merged | own
