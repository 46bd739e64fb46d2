"""Keeps a released import path working after its module has moved."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType


def forward(old: str, new: str) -> None:
    """Make the module `old`, which calls this, and its submodules the very same objects as those of `new`.

    Copies would have classes of their own, and a limit that a script set through the old path would have no effect.
    """
    # First in line, or the usual finder would load each submodule a second time under its old name.
    sys.meta_path.insert(0, _Submodules(old, new))
    sys.modules[old] = import_module(new)


@dataclass(frozen=True)
class _Submodules(Loader):
    old: str
    new: str

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(f"{self.old}.") or not (moved := find_spec(self._moved(name))):
            return None
        return ModuleSpec(name, self, origin=moved.origin)

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._moved(module.__name__))

    def _moved(self, name: str) -> str:
        return self.new + name.removeprefix(self.old)
