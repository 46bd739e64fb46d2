"""Reading a Bayesian network in the Bayesian Interchange Format (BIF) as a graph of tables."""

from __future__ import annotations

import codecs
import re
import zlib
from dataclasses import dataclass, replace
from math import prod
from typing import NoReturn

import networkx as nx
import numpy as np

from core import limits
from core.building.model import Model
from core.distributions.dirichlet import SUM_TOLERANCE
from core.graph import Graph
from core.graph.data import Array
from core.letters.table import MAX_PARENTS
from core.problems import GraphError

MAX_BYTES = 32 * 2**20
MAX_ENTRIES = 5_000_000
"""In all tables together. One `default` line can unfold into any number."""

WORD = re.compile(r'(?:[^\s{}(),;|"/]|/(?![/*]))+')
_BLANK = re.compile(r"(?:\s+|//[^\n]*|/\*.*?\*/)*+", re.S)
_TOKEN = re.compile(rf'"[^"\n]*"|[{{}}(),;|]|{WORD.pattern}')
_PROPERTY = re.compile(r'(?:"[^"\n]*"|[^;\n{}]|\{[^{}\n]*\}|\n(?![ \t]*+(?:(?:type|table|default|property)\b|\()))*+;')
_DISCRETE = re.compile(r"discrete\s*\[\s*([0-9]{1,9})\s*\]", re.I)
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_PUNCTUATION = frozenset("{}(),;|")


def read_bif(content: bytes, title: str = "") -> Graph:
    """A category with a plate of states and a table for each variable. `title` serves if the network has no name."""
    return _Reader(_decoded(content)).graph(title)


def _decoded(content: bytes) -> str:
    if content.startswith(b"\x1f\x8b"):
        inflater = zlib.decompressobj(wbits=31)
        try:
            content = inflater.decompress(content, MAX_BYTES + 1)
        except zlib.error:
            content = b""
        if len(content) <= MAX_BYTES and (not inflater.eof or inflater.unused_data.strip(b"\0")):
            raise GraphError("The compressed BIF file is damaged or cut short. Download or compress it again.")
    if len(content) > MAX_BYTES:
        raise GraphError(f"The BIF file holds over {MAX_BYTES >> 20} MiB of text. Use a smaller network.")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise GraphError(f"The BIF file is not UTF-8 text at line {line}. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


@dataclass
class _Variable:
    at: int
    states: dict[str, int]


@dataclass
class _Entry:
    at: int
    key: str | list[list[str]]
    """“table”, “default”, or the parents' states as `_Reader._list` gives them."""
    numbers: list[float]


@dataclass
class _Block:
    at: int
    parents: list[str]
    entries: list[_Entry]


class _Reader:
    """Each `at` is an offset in the text."""

    def __init__(self, text: str) -> None:
        self._text, self._at, self._end = text, 0, 0
        self._variables: dict[str, _Variable] = {}
        self._blocks: dict[str, _Block] = {}
        self._entries = 0

    def graph(self, title: str) -> Graph:
        while token := self._next():
            match token.lower():
                case "network":
                    name = " ".join(word for words in self._list("{") for word in words)
                    title = title if name.lower() in ("", "unknown") else name[: limits.NAME_LENGTH]
                    if (token := self._after_properties()) != "}":
                        self._unexpected(token, "“property” or “}”")
                case "variable":
                    self._variable()
                case "probability":
                    self._probability()
                case _ if token.startswith("<"):
                    self._refuse("it is XML, not plain BIF", "Save the network as .bif")
                case _ if token != ";":
                    self._unexpected(token, "“network”, “variable” or “probability”")
        if not self._variables:
            self._refuse("it declares no variable", "Choose a file that holds a network")
        tables = {name: self._table(name, block) for name, block in self._blocks.items()}
        for name, variable in self._variables.items():
            if name not in tables:
                self._refuse(f"“{name}” has no probabilities", "Add its probability block", variable.at)
        self._check_acyclic()
        model = Model(title)
        handles = {name: model.category(name, name) for name in self._variables}
        for name, handle in handles.items():
            model.table(handle, [handles[parent] for parent in self._blocks[name].parents], tables[name])
        return replace(model.graph(), labels={name: tuple(v.states) for name, v in self._variables.items()})

    def _refuse(self, fault: str, remedy: str, at: int | None = None) -> NoReturn:
        line = self._text.count("\n", 0, self._at if at is None else at) + 1
        raise GraphError(f"The BIF file cannot be read at line {line}: {fault}. {remedy}.")

    def _unexpected(self, token: str, wanted: str) -> NoReturn:
        if not token:
            self._refuse(f"it ends where {wanted} should come", "Check that the whole file was copied")
        self._refuse(f"expected {wanted}, found “{token[:40]}”", "Correct that line, or the end of the one before")

    def _skip_blanks(self) -> int:
        blank = _BLANK.match(self._text, self._end)
        return blank.end() if blank else self._end

    def _next(self) -> str:
        """Empty at the end."""
        if (start := self._skip_blanks()) == len(self._text):
            return ""
        self._at = start
        if not (found := _TOKEN.match(self._text, start)):
            self._refuse("a quotation or a comment is never closed", "Close it")
        self._end = found.end()
        return found[0]

    def _expect(self, wanted: str) -> None:
        if (token := self._next()).lower() != wanted:
            self._unexpected(token, f"“{wanted}”")

    def _after_properties(self) -> str:
        while (token := self._next()).lower() in ("property", ";"):
            if token != ";":
                if not (found := _PROPERTY.match(self._text, self._end)):
                    self._refuse("a property has no end", "End it with “;”")
                self._end = found.end()
        return token

    def _list(self, *closers: str) -> list[list[str]]:
        """The words between each two commas, up to a closing mark."""
        groups: list[list[str]] = [[]]
        while (token := self._next()) not in closers:
            if token == "," and groups[-1]:
                groups.append([])
            elif not token or token in _PUNCTUATION:
                self._unexpected(token, f"a name or “{closers[0]}”")
            else:
                groups[-1].append(token.strip('"').strip())
        return [words for words in groups if words]

    def _checked(self, name: str) -> str:
        if not 0 < len(name) <= limits.NAME_LENGTH:
            self._refuse(f"a name has {len(name):,} characters", f"Give it from 1 to {limits.NAME_LENGTH}")
        return name

    def _variable(self) -> None:
        at, groups = self._at, self._list("{")
        name = self._checked(", ".join(map(" ".join, groups)))
        if name in self._variables:
            self._refuse(f"“{name}” is declared a second time", "Remove or rename one", at)
        if len(self._variables) == limits.NODES:
            self._refuse(f"it has over {limits.NODES:,} variables", "Use a smaller network", at)
        if (token := self._after_properties()).lower() != "type":
            self._unexpected(token, "“type”")
        if not (declared := _DISCRETE.match(self._text, self._skip_blanks())):
            self._refuse(f"“{name}” is not discrete", "Write its type as in: type discrete [ 2 ] { yes, no };")
        self._end = declared.end()
        self._expect("{")
        states = list(map(self._checked, _names(self._list("}"), count := int(declared[1]))))
        if len(states) != count or not states:
            self._refuse(f"“{name}” declares {count} states and names {len(states)}", "Name each of them")
        if len(set(states)) < count:
            self._refuse(f"two states of “{name}” have one name", "Rename one")
        self._variables[name] = _Variable(at, {state: position for position, state in enumerate(states)})
        if (token := self._after_properties()) != "}":
            self._unexpected(token, "“}”")

    def _probability(self) -> None:
        at = self._at
        self._expect("(")
        groups = self._list(")", "|")
        groups += self._list(")") if self._text[self._at] == "|" else []
        # The oldest files part the names by spaces alone.
        names = [n for words in groups for n in ([" ".join(words)] if " ".join(words) in self._variables else words)]
        if not names:
            self._unexpected(")", "a variable's name")
        if names[0] in self._blocks:
            self._refuse(f"“{names[0]}” has a second probability block", "Remove one", at)
        block = self._blocks[names[0]] = _Block(at, names[1:], [])
        self._expect("{")
        while (token := self._after_properties().lower()) != "}":
            if token not in ("(", "table", "default"):
                self._unexpected(token, "“table”, “default”, a row such as “(yes) 0.1, 0.9;” or “}”")
            block.entries.append(_Entry(self._at, self._list(")") if token == "(" else token, self._numbers()))

    def _numbers(self) -> list[float]:
        numbers = []
        while (token := self._next()) != ";":
            if _NUMBER.fullmatch(token):
                numbers.append(float(token))
            elif token != ",":
                self._unexpected(token, "a probability or “;”")
        return numbers

    def _table(self, name: str, block: _Block) -> Array:
        """The parents' axes in order, and then the variable's."""
        names = [*block.parents, name]
        for each in names:
            if each not in self._variables:
                self._refuse(f"“{each[:40]}” is not declared", "Correct the name, or declare it", block.at)
        if len(set(names)) < len(names):
            self._refuse(f"the probability block of “{name}” names one variable twice", "Remove one", block.at)
        if len(block.parents) > MAX_PARENTS:
            fault = f"“{name}” has {len(block.parents)} parents, and a table takes {MAX_PARENTS}"
            self._refuse(fault, "Gather some of them in a variable between", block.at)
        shape = tuple(len(self._variables[each].states) for each in names)
        self._entries += prod(shape)
        if self._entries > MAX_ENTRIES:
            self._refuse(f"the tables hold over {MAX_ENTRIES:,} numbers", "Use fewer states or parents", block.at)
        table, default = np.full(shape, np.nan), None
        for entry in block.entries:
            rows = self._rows(entry, name, shape if entry.key == "table" else shape[-1:])
            place = () if isinstance(entry.key, str) else self._row_index(entry.key, block.parents, entry.at)
            if entry.key == "default" and default is None:
                default = rows
            elif entry.key == "default" or not np.isnan(table[place]).all():
                self._refuse(f"these probabilities of “{name}” were given before", "Remove one of the two", entry.at)
            else:
                table[place] = rows
        missing = np.isnan(table[..., 0])
        if default is not None:
            table[missing] = default
        elif missing.any():
            first = zip(block.parents, np.unravel_index(np.argmax(missing), missing.shape), strict=True)
            row = ", ".join(list(self._variables[parent].states)[position] for parent, position in first)
            self._refuse(f"“{name}” has no {f'row ({row})' if row else 'table'}", "Add it", block.at)
        return table

    def _rows(self, entry: _Entry, name: str, shape: tuple[int, ...]) -> Array:
        if len(entry.numbers) != prod(shape):
            fault = f"“{name}” needs {prod(shape):,} probabilities here, and has {len(entry.numbers):,}"
            self._refuse(fault, "Give one for each state, with a point as the decimal mark", entry.at)
        # In a `table` the variable itself counts slowest, and its last parent fastest.
        rows = np.moveaxis(np.reshape(entry.numbers, (shape[-1], *shape[:-1])), 0, -1)
        if (wrong := (rows < 0) | (rows > 1 + SUM_TOLERANCE)).any():
            self._refuse(f"a probability of “{name}” is {rows[wrong][0]:g}", "Give one from 0 to 1", entry.at)
        totals = np.ravel(rows.sum(axis=-1))
        if (wrong := np.abs(totals - 1) > SUM_TOLERANCE).any():
            order = f". A table lists all the numbers for the first state of “{name}”, then the next" * (rows.ndim > 1)
            fault = f"probabilities of “{name}” add up to {totals[wrong][0]:.6g}"
            self._refuse(fault, f"Make the total 1{order}", entry.at)
        return rows

    def _row_index(self, groups: list[list[str]], parents: list[str], at: int) -> tuple[int, ...]:
        if len(given := _names(groups, len(parents))) != len(parents):
            self._refuse(f"the row names {len(given)} states for {len(parents)} parents", "Name one for each", at)
        for parent, state in zip(parents, given, strict=True):
            if state not in (states := self._variables[parent].states):
                choices = ", ".join(list(states)[:8]) + ", …" * (len(states) > 8)
                self._refuse(f"“{state[:40]}” is not a state of “{parent}”", f"Choose from: {choices}", at)
        return tuple(self._variables[parent].states[state] for parent, state in zip(parents, given, strict=True))

    def _check_acyclic(self) -> None:
        arcs = nx.DiGraph([(parent, name) for name, block in self._blocks.items() for parent in block.parents])
        if not nx.is_directed_acyclic_graph(arcs):
            names = [parent for parent, _ in nx.find_cycle(arcs)]
            fault = f"“{names[0]}” is its own ancestor ({' → '.join([*names, names[0]])})"
            self._refuse(fault, "Remove one of those parents", self._blocks[names[0]].at)


def _names(groups: list[list[str]], count: int) -> list[str]:
    """Commas part the names, which may then hold spaces. Without commas, spaces do."""
    return groups[0] if len(groups) == 1 and count > 1 else list(map(" ".join, groups))
