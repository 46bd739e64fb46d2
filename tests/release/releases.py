"""The releases, oldest first. Each has a folder in saved/, named after its commit, of what was recorded from it."""

import json
from dataclasses import dataclass
from pathlib import Path

import pytest


@dataclass(frozen=True)
class Release:
    commit: str

    @property
    def folder(self):
        return Path(__file__).parent / "saved" / self.commit

    def recorded(self, name):
        return json.loads((self.folder / name).read_text(encoding="utf-8"))


FIRST, SECOND = RELEASES = [Release("fd5693c"), Release("6ed4d00")]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)


def entries(name):
    """A test's parameters for each key and value of the record `name`, in every release that has that record."""
    return [
        pytest.param(release, key, value, id=f"{release.commit}-{key}")
        for release in RELEASES
        if (release.folder / name).exists()
        for key, value in release.recorded(name).items()
    ]
