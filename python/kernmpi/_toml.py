"""Writes Python's values as TOML."""

import datetime
import json
import numbers
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kernmpi._errors import InputError


def assignments(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Gives a line for each value of nested tables, so that a message about a line shows the whole key."""
    for name, item in table.items():
        if isinstance(item, Mapping) and item:
            yield from assignments(item, f"{prefix}{_key(name)}.")
        elif item is not None:
            yield assignment(prefix + _key(name), item)


def assignment(key: str, item: object) -> str:
    """Writes one line, in which a table is one value."""
    return f"{key} = {_value(item, key)}"


def _key(name: object) -> str:
    return ".".join(part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else _text(part) for part in str(name).split("."))


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def _value(item: object, key: str) -> str:
    if isinstance(item, bool):
        return str(item).lower()
    if isinstance(item, np.datetime64):
        return _text(str(np.datetime_as_string(item)))
    if isinstance(item, datetime.timedelta | np.timedelta64):
        raise InputError(f'{key}: a case has no type for a span of time\nhelp: write a number, or text such as "2h"')
    if isinstance(item, numbers.Integral):
        return str(int(item))
    if isinstance(item, numbers.Real):
        return repr(float(item))
    if isinstance(item, str | os.PathLike):
        return _text(os.fsdecode(item))
    if isinstance(item, datetime.date):
        return _text(item.isoformat())
    if isinstance(item, Mapping):
        return "{ " + ", ".join(assignments(item)) + " }"
    if isinstance(item, Sequence) and not isinstance(item, bytes):
        return "[" + ", ".join(_value(entry, key) for entry in item) + "]"
    if hasattr(item, "__array__") and np.asarray(item).dtype.kind in "biufU":
        return _value(np.asarray(item).tolist(), key)
    raise InputError(
        f"{key}: a case cannot hold a value of type {type(item).__name__}\n"
        'help: give a number, a list, a dict, or a formula as text, such as "sin(x)"'
    )
