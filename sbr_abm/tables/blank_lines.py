"""Dropping blank lines before the text is parsed, where each would take the memory of a whole row."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

BLOCK = 1 << 20
"""Bytes looked at together. Their lines' positions take several times as much memory."""
FILLING = " \t\u00a0,;|".encode()
_MAY_BEGIN_A_BLANK = np.isin(np.arange(256), list(FILLING + b'"\n'))


def _line_lengths(block: bytes) -> NDArray[np.intp]:
    return np.diff(np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")), prepend=-1)


def without_blank_lines(text: bytes) -> tuple[bytes, pl.Series]:
    """The text less its lines of only spaces, separators and empty quotes, and each kept line's number."""
    blocks = []
    numbers = []
    start = 0
    line = 1
    end = text.rfind(b"\n") + 1
    while start < end:
        stop = text.find(b"\n", start + BLOCK) + 1 or end
        block = text[start:stop]
        lengths = _line_lengths(block)
        characters = np.frombuffer(block, np.uint8)
        kept = ~_MAY_BEGIN_A_BLANK[characters[lengths.cumsum() - lengths]]
        if not kept.all():
            kept = _line_lengths(block.replace(b'""', b"").translate(None, FILLING)) > 1
        blocks.append(memoryview(text)[start:stop] if kept.all() else characters[kept.repeat(lengths)].data)
        numbers.append(line + np.flatnonzero(kept))
        start = stop
        line = line + len(kept)
    lines = pl.Series("line", np.concatenate([*numbers, [line]]), pl.Int64)
    return text if len(lines) == line else b"".join([*blocks, text[end:]]), lines
