"""From a file's bytes to its text: decompression and character encodings."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from itertools import islice

from core.tables import limits
from core.tables.errors import TableError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "big5", "mac_roman"]
OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xfd7zXZ": "an xz archive",
}
SAVE_AS = "Save the table as CSV, TSV or xlsx."


def unpack(content: bytes) -> bytes:
    """The content of a gzip file; any other file as it is."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        # A first pass keeps nothing, because the size that a gzip file declares can be false.
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            while stream.read(2**20):
                limits.check_bytes(stream.tell(), unpacked=True)
            size = stream.tell()
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error):
        raise TableError("The .gz file is damaged or cut short. Compress the table again.") from None


def decode(content: bytes, notes: list[str]) -> str:
    """The text, with every line ended by a line feed."""
    for start, what in OTHER_FORMATS.items():
        if content.startswith(start):
            raise TableError(f"The file is {what}. {SAVE_AS}")
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), None) or _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            row = content.count(b"\n", 0, error.start) + 1
            raise TableError(f"Row {row} is not valid {encoding.upper()}. Save the file again as UTF-8.") from None
        encoding = _code_page(content)
        text = content.decode(encoding, errors="replace")
        notes.append(f"The encoding is in doubt and was taken as {encoding}. If names look wrong, save as UTF-8.")
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:  # Fixed-width exports pad a cell with them.
        text = re.sub(r'(?<!\x00)\x00++(?=[,;|"\t\r\n])', "", text)
    if "\x00" in text:
        raise TableError(f"The file is not text. {SAVE_AS}")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, known by where the zero bytes of digits and separators fall."""
    head = content[:4096]
    zeros = tuple(head[offset::4].count(0) > len(head) / 8 for offset in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    lenient = content[: 2**20].decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) > 3 * lenient.count("\ufffd") > 0:
        return "utf-8"  # With a stray byte or two.
    # Digits say nothing about a code page and would drown the few words that do.
    cells = (match[0] for match in re.finditer(rb"[^\n\r,;\t]+", content[: 2**20]) if not match[0].isascii())
    words = b" ".join(dict.fromkeys(islice(cells, 500)))
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words):
        return "cp1252"  # Lone accents and signs are too little evidence against the commonest page.
    best = from_bytes(words, cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "cp1252"
