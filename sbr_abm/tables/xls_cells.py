"""Where the filled cells of an xls workbook are.

The file is a small file system of chained sectors ([MS-CFB]). One stream in it holds the workbook, as
records that each begin with their kind and length ([MS-XLS]).
"""

import struct
from collections.abc import Iterator, Sequence

import polars as pl

HEADER = 512
ENTRY = 128
"""Bytes for each stream in the directory."""
SHORT_STREAM = 4096
SHORT_SECTOR = 64
"""A shorter stream is kept in sectors of this size, within the directory's first stream."""

END = 0x0A
SHEET = 0x85
NUMBERS = 0xBD
"""Several in a row: six bytes for each, and six for their place."""
ONE_CELL = frozenset({0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E})
"""A formula, three kinds of text, two kinds of number, and a truth or an error."""
_PAIR = struct.Struct("<HH")


def _numbers(content: bytes) -> Sequence[int]:
    return struct.unpack_from(f"<{len(content) // 4}I", content)


def _split(content: bytes, size: int) -> list[bytes]:
    return [content[at : at + size] for at in range(0, len(content), size)]


def _chain(sectors: list[bytes], following: Sequence[int], number: int) -> bytes:
    """A number past the last sector ends it. In a damaged file, it may be a loop."""
    found: list[bytes] = []
    while number < len(sectors) and len(found) < len(sectors):
        found.append(sectors[number])
        number = following[number]
    return b"".join(found)


def _stream_name(entry: bytes) -> str:
    return entry[:64].decode("utf-16-le", "replace").split("\0")[0].lower()


def _workbook(content: bytes) -> bytes:
    size = 4096 if content[30] == 12 else HEADER
    sectors = _split(content[size:], size)
    directory, _, _, short_table, _, more = struct.unpack_from("<6I", content, 48)
    tables = list(_numbers(content[76:HEADER]))
    while more < len(sectors) and len(tables) < len(sectors):
        *listed, more = _numbers(sectors[more])
        tables += listed
    following = _numbers(b"".join(sectors[number] for number in tables if number < len(sectors)))
    entries = _split(_chain(sectors, following, directory), ENTRY)
    streams = {_stream_name(entry): entry for entry in reversed(entries)}
    first, length = struct.unpack_from("<II", streams.get("workbook") or streams["book"], 116)
    if length < SHORT_STREAM:
        [root] = struct.unpack_from("<I", entries[0], 116)
        short_sectors = _split(_chain(sectors, following, root), SHORT_SECTOR)
        return _chain(short_sectors, _numbers(_chain(sectors, following, short_table)), first)
    return _chain(sectors, following, first)


def _records(book: bytes, at: int) -> Iterator[tuple[int, int, int]]:
    """The kind, start and length of each, to the end of this part of the workbook."""
    last = len(book) - _PAIR.size
    while at <= last:
        kind, length = _PAIR.unpack_from(book, at)
        if kind == END:
            return
        yield kind, at + 4, length
        at += 4 + length


def _filled_cells(book: bytes, start: int) -> pl.DataFrame:
    places = []
    for kind, at, length in _records(book, start):
        if kind in ONE_CELL:
            places.append(book[at : at + 4])
        elif kind == NUMBERS:
            row, first = _PAIR.unpack_from(book, at)
            places += [_PAIR.pack(row, first + k) for k in range(length // 6 - 1)]
    both = pl.Series(_numbers(b"".join(places)), dtype=pl.Int64)
    return pl.DataFrame({"row": both % (1 << 16) + 1, "column": both // (1 << 16) + 1})


def _name(stored: bytes) -> str:
    """Since Excel 97, a first byte says how wide its characters are."""
    return (
        stored[1:].decode("utf-16-le", "replace")
        if stored[0] == 1
        else stored.lstrip(b"\0").decode("latin-1")
    )


def xls_sheets(content: bytes) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each sheet's name, and the `row` and `column` of its filled cells, from 1."""
    book = _workbook(content)
    for kind, at, length in _records(book, 0):
        if kind == SHEET:
            [start] = struct.unpack_from("<I", book, at)
            yield _name(book[at + 7 : at + length]), _filled_cells(book, start)
