"""All that the browser may send to the editor, with its bounds."""

from __future__ import annotations

import unicodedata
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool, StringConstraints

from core import limits
from core.graph import Port
from workbench.editor.placement import MAX_COORDINATE
from workbench.session.channel import Action

VALUE_TEXT_LENGTH = 1_000_000
_STATES_TEXT_LENGTH = 100_000
_MAX_CORNERS = 100
_MAX_MAGNITUDE = 1e300


def _one_line(text: str) -> str:
    return "".join(" " if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char for char in text).strip()


def _lines(text: str) -> str:
    return "\n".join(map(_one_line, text.splitlines())).strip()


def _distinct_plates(plates: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(plates)) < len(plates) or not all(plates):
        raise ValueError("give each plate a name, and name it once")
    return plates


Key = Annotated[str, StringConstraints(max_length=limits.NAME_LENGTH)]
"""A name that is looked up as it stands."""
Name = Annotated[Key, AfterValidator(_one_line)]
Id = Annotated[str, StringConstraints(min_length=1, max_length=(limits.NAME_LENGTH + 1) * (limits.WORD_DEPTH + 1))]
Ids = Annotated[tuple[Id, ...], Field(max_length=3 * limits.EXPANDED_NODES)]
Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
Place = tuple[Coordinate, Coordinate]
Plates = Annotated[tuple[Name, ...], Field(max_length=limits.PLATES), AfterValidator(_distinct_plates)]
NoteText = Annotated[str, StringConstraints(max_length=limits.NOTE_LENGTH), AfterValidator(_lines)]
Number = Annotated[float, Field(ge=-_MAX_MAGNITUDE, le=_MAX_MAGNITUDE)]


class Select(Action):
    ids: Ids


class Add(Action):
    kind: Key
    word: Key = ""
    at: Place
    exactly: StrictBool = False


class Move(Action):
    to: Annotated[tuple[tuple[Id, Place], ...], Field(max_length=limits.EXPANDED_NODES)]


class Nudge(Action):
    by: Place


class Bend(Action):
    edge: Id
    points: Annotated[tuple[Place, ...], Field(min_length=2, max_length=_MAX_CORNERS)]


class Hold(Action):
    port: Port


class Wire(Action):
    start: Port
    port: Port | None = None
    edge: Id | None = None
    near: Place | None = None
    link: StrictBool = False


class Paste(Action):
    at: Place


class Fix(Action):
    index: Annotated[int, Field(ge=0)]
    message: str


class MakeWord(Action):
    name: Name


class OnWord(Action):
    word: Key


class RenameWord(OnWord):
    name: Name
    symbol: Name


class SetUniform(OnWord):
    on: StrictBool


class OnPart(Action):
    id: Id


class OnBranch(OnPart):
    index: Annotated[int, Field(ge=0)]


class Rename(OnPart):
    name: Name


class Switch(OnPart):
    on: StrictBool


class SetValues(OnPart):
    text: Annotated[str, StringConstraints(max_length=VALUE_TEXT_LENGTH)]


class SetLength(OnPart):
    dim: Annotated[int, Field(ge=0, le=limits.DIMENSION)] | None


class SetEnd(OnPart):
    kind: Literal["clamp", "observation", "unity", "readout"]


class SetSlider(Switch):
    low: Number | None = None
    high: Number | None = None
    log: StrictBool | None = None


class SetGrid(Switch):
    x_low: Number | None = None
    x_high: Number | None = None
    y_low: Number | None = None
    y_high: Number | None = None
    resolution: Annotated[int, Field(ge=2, le=limits.GRID_RESOLUTION)] | None = None
    constant: StrictBool | None = None


class SetPlates(Action):
    ids: Ids
    plates: Plates


class SizePlate(Action):
    name: Key
    size: Annotated[int, Field(ge=1, le=limits.PLATE_SIZE)]


class SetPlate(OnPart):
    plate: Name


class SetStructured(Action):
    on: StrictBool
    loopy: StrictBool = False


class SetStates(OnPart):
    text: Annotated[str, StringConstraints(max_length=_STATES_TEXT_LENGTH), AfterValidator(_one_line)]


class SetCells(SetValues):
    row: Annotated[int, Field(ge=0)]
    column: Annotated[int, Field(ge=0)]


class Observe(Action):
    name: Id
    state: Id


class AddNote(Action):
    text: NoteText
    at: Place


class SetNote(OnPart):
    text: NoteText


class SetTitle(Action):
    title: Name


class Cells(Action):
    column: Key


class Bind(OnPart):
    names: Annotated[tuple[Key, ...], Field(min_length=1, max_length=limits.DIMENSION - 1)]
    constant: StrictBool = False
    where: tuple[Key, Key] | None = None
    plates: Plates
    labels: StrictBool = False
    """Whether the columns hold groups or outcomes as text, in place of numbers."""
    periods: StrictBool = False
    """Whether those groups are times, so that every period between the first and the last is one."""
    row_names: Key | None = None
    """The column whose cells name the rows."""
