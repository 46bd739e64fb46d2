"""Reading untrusted JSON values, with the path to any that is wrong."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn, TypeVar

from core import limits
from core.problems import GraphError

Value = TypeVar("Value")
Reader = Callable[[Any, str], Value]
"""(JSON value, its path) → what it means."""


def refuse(path: str, fault: str) -> NoReturn:
    raise GraphError(
        f"The document is damaged at {path or 'its top level'}: {fault}. Correct it, or open another copy."
    )


def check_count(
    path: str, count: int, most: int, what: str = "entries", remedy: str = "Make the graph smaller"
) -> None:
    if count > most:
        raise GraphError(
            f"The document is too large at {path}: it has {count:,} {what} there, and the limit is {most:,}. {remedy}."
        )


def expected(path: str, what: str, value: Any) -> NoReturn:
    found = "a list" if isinstance(value, list) else "an object" if isinstance(value, dict) else json.dumps(value)[:40]
    refuse(path, f"expected {what}, found {found}")


def text(value: Any, path: str, longest: int = limits.NAME_LENGTH) -> str:
    if not isinstance(value, str):
        expected(path, "text", value)
    check_count(path, len(value), longest, "characters", "Shorten that text")
    try:
        value.encode()
    except UnicodeEncodeError:
        refuse(path, "the text holds half of a Unicode surrogate pair")
    return value


def flag(value: Any, path: str) -> bool:
    return value if isinstance(value, bool) else expected(path, "true or false", value)


def whole(low: int, high: int) -> Reader[int]:
    def read(value: Any, path: str) -> int:
        if type(value) not in (int, float) or not low <= value <= high or value != int(value):
            expected(path, f"a whole number from {low:,} to {high:,}", value)
        return int(value)

    return read


def size(low: int, most: int, what: str) -> Reader[int]:
    """A whole number past which a sound document is merely too large."""

    def read(value: Any, path: str) -> int:
        check_count(path, count := whole(low, 10**15)(value, path), most, what)
        return count

    return read


def number(largest: float = 1.79e308) -> Reader[float]:
    def read(value: Any, path: str) -> float:
        if type(value) not in (int, float) or not abs(value) <= largest:
            expected(path, f"a number between ±{largest:g}", value)
        return float(value)

    return read


def cell(value: Any, path: str) -> float:
    """One value of a clamp or observation. An infinite one can be saved, though `check` refuses it."""
    if value is None or value in ("inf", "-inf"):
        return math.nan if value is None else float(value)
    return value if type(value) is float else number()(value, path)


def choice(options: Iterable[str]) -> Reader[Any]:
    allowed = tuple(options)
    return lambda value, path: value if value in allowed else expected(path, f"one of {', '.join(allowed)}", value)


def optional(read: Reader[Value]) -> Reader[Value | None]:
    return lambda value, path: None if value is None else read(value, path)


def sequence(read: Reader[Value], most: int) -> Reader[tuple[Value, ...]]:
    def read_all(value: Any, path: str) -> tuple[Value, ...]:
        if not isinstance(value, list):
            expected(path, "a list", value)
        check_count(path, len(value), most)
        return tuple(read(item, f"{path}[{index}]") for index, item in enumerate(value))

    return read_all


def fixed(*readers: Reader[Any]) -> Reader[tuple[Any, ...]]:
    def read_all(value: Any, path: str) -> tuple[Any, ...]:
        if not isinstance(value, list) or len(value) != len(readers):
            expected(path, f"a list of {len(readers)} items", value)
        return tuple(read(value[index], f"{path}[{index}]") for index, read in enumerate(readers))

    return read_all


def named(read: Reader[Value], most: int) -> Reader[dict[str, Value]]:
    def read_all(value: Any, path: str) -> dict[str, Value]:
        if not isinstance(value, dict):
            expected(path, "an object", value)
        check_count(path, len(value), most)
        return {text(name, path): read(item, f"{path}.{name}") for name, item in value.items()}

    return read_all


def record(build: Callable[..., Value], required: tuple[str, ...], readers: Mapping[str, Reader[Any]]) -> Reader[Value]:
    def read(value: Any, path: str) -> Value:
        if not isinstance(value, dict):
            expected(path, "an object", value)
        for key in value.keys() - readers.keys():
            refuse(path, f"{json.dumps(key[:40])} is not one of its fields ({', '.join(readers)})")
        for key in required:
            if key not in value:
                refuse(path, f"the field “{key}” is missing")
        return build(**{key: readers[key](item, f"{path}.{key}".lstrip(".")) for key, item in value.items()})

    return read
