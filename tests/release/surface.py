"""The public surface as plain data, and what a later release may and may not do to it."""

import argparse
import dataclasses
import inspect
import re

import numpy as np

REQUIRED = "<required>"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def resolve(path):
    """The object at `module:name`, found as `from module import name` finds it."""
    module, name = path.split(":")
    return getattr(__import__(module, fromlist=[name]), name)


def plain(value):
    """A value as JSON holds it. A record becomes its fields, so that it may gain some."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return "<function>" if callable(value) else re.sub(r" at 0x\w+", "", repr(value))


def losses(released, now, place=""):
    """Where `now` lacks or has changed something in `released`. Objects may gain keys."""
    if isinstance(released, dict) and isinstance(now, dict):
        absent = [f"{place}.{key} is gone" for key in released if key not in now]
        kept = [key for key in released if key in now]
        return absent + [loss for key in kept for loss in losses(released[key], now[key], f"{place}.{key}")]
    if isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        pairs = enumerate(zip(released, now, strict=True))
        return [loss for index, pair in pairs for loss in losses(*pair, f"{place}[{index}]")]
    return [] if released == now else [f"{place} was {released!r} and is {now!r}"]


def parameters(function):
    """Each parameter's name, kind and default."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        return [["args", "VAR_POSITIONAL", REQUIRED]]
    return [
        [name, each.kind.name, REQUIRED if each.default is each.empty else plain(each.default)]
        for name, each in signature.parameters.items()
    ]


def broken_calls(released, now):
    """Why a call that was written for the `released` parameters might not mean the same with those of `now`."""
    by_name = {name: (index, kind, default) for index, (name, kind, default) in enumerate(now)}
    faults = []
    for index, (name, kind, default) in enumerate(released):
        if name not in by_name:
            faults.append(f"{name} is gone")
            continue
        new_index, new_kind, new_default = by_name.pop(name)
        if kind in POSITIONAL and new_index != index:
            faults.append(f"{name} has moved")
        if new_kind != kind and (kind.startswith("VAR") or new_kind != "POSITIONAL_OR_KEYWORD"):
            faults.append(f"{name} is passed differently")
        if default != REQUIRED:
            faults += losses(default, new_default, f"The default of {name}")
    added = [name for name, (_, kind, default) in by_name.items() if default == REQUIRED and "VAR" not in kind]
    return faults + [f"{name} is new and required" for name in added]


def fields(kind):
    return [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []


def commands():
    """By command: its positional arguments in order, and its flags."""
    from workbench.cli import build_parser

    def described(action):
        facts = {"nargs": action.nargs, "required": action.required, "default": plain(action.default)}
        return facts | {"choices": action.choices and list(action.choices)}

    def arguments(parser):
        actions = [action for action in parser._actions if not isinstance(action, argparse._SubParsersAction)]
        return {
            "positional": [described(action) for action in actions if not action.option_strings],
            "flags": {flag: described(action) for action in actions for flag in action.option_strings},
        }

    parser = build_parser()
    (subparsers,) = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    return {"": arguments(parser)} | {name: arguments(each) for name, each in subparsers.choices.items()}
