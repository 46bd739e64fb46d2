"""Files arrive in chunks, because one large websocket message ends the connection without a word."""

from __future__ import annotations

import io
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pydantic import Base64Bytes, Field

from workbench import limits
from workbench.session.channel import Action, Channel

UploadHandler = Callable[[str, bytes, dict[str, Any]], object]
"""Takes the file's name, its content and what the page said about it."""


class Begin(Action):
    target: str
    filename: str = Field(max_length=1000)
    size: int = Field(ge=0)
    context: dict[str, Any] = Field(default_factory=dict)


class End(Action):
    ticket: int


class Chunk(End):
    base64: Base64Bytes


@dataclass
class Transfer:
    ticket: int
    announced: Begin
    received: io.BytesIO = field(default_factory=io.BytesIO)


class Uploads:
    """One transfer at a time: beginning another abandons the last, which bounds a visitor's memory."""

    def __init__(self, channel: Channel) -> None:
        self.handlers: dict[str, UploadHandler] = {}
        self._tickets = itertools.count(1)
        self._transfer: Transfer | None = None
        channel.on("upload.begin", Begin, self._begin)
        channel.on("upload.chunk", Chunk, self._chunk)
        channel.on("upload.end", End, self._end)

    def _begin(self, begin: Begin) -> int:
        if begin.target not in self.handlers:
            raise ValueError("Nothing on this page takes that file. Reload the page.")
        if begin.size > limits.UPLOAD_BYTES:
            # Only a table or a network in plain text can be compressed and still be read.
            packed = begin.filename.lower().endswith((".json", ".gz", ".xlsx", ".ods", ".parquet"))
            remedy = "Drop" if packed else "Compress it with gzip, drop"
            raise ValueError(
                f"“{begin.filename}” is {begin.size / 2**20:,.0f} MB, and an upload may be at most "
                f"{limits.UPLOAD_BYTES / 2**20:,.0f} MB. {remedy} rows or columns, or use the command line."
            )
        self._transfer = Transfer(next(self._tickets), begin)
        return self._transfer.ticket

    def _claim(self, ticket: int) -> Transfer:
        transfer = self._transfer
        if transfer is None or transfer.ticket != ticket:
            raise ValueError("That upload was replaced by a newer one. Send one file at a time.")
        self._transfer = None
        return transfer

    def _chunk(self, chunk: Chunk) -> None:
        transfer = self._claim(chunk.ticket)
        if transfer.received.tell() + len(chunk.base64) > transfer.announced.size:
            raise ValueError(f"“{transfer.announced.filename}” grew while it was being sent. Choose it again.")
        transfer.received.write(chunk.base64)
        self._transfer = transfer

    def _end(self, end: End) -> None:
        transfer = self._claim(end.ticket)
        if transfer.received.tell() != transfer.announced.size:
            raise ValueError(f"Only part of “{transfer.announced.filename}” arrived. Choose it again.")
        begin = transfer.announced
        self.handlers[begin.target](begin.filename, transfer.received.getvalue(), begin.context)
