"""The gallery. Each module here holds one lesson, named `LESSON`, and is found by being here."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from demos.teaching import Lesson

__all__ = ["gallery"]


@cache
def gallery() -> Mapping[str, Lesson]:
    """The lessons by slug, in teaching order."""
    lessons = [import_module(f"{__name__}.{module.name}").LESSON for module in iter_modules(__path__)]
    return {lesson.slug: lesson for lesson in sorted(lessons, key=lambda lesson: lesson.order)}
