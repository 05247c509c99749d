"""From a user's file to UTF-8 with plain line ends."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from analysis.common.errors import InputError, quoted
from sbr_abm.tables.grid import PARQUET, XLS, ZIP

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
LEGACY = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]
SAMPLE = 1 << 16
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_NUL = bytes(8)
"""So many zeros in a row hold a null character in any encoding, even UTF-32."""


def _not_text(path: Path) -> InputError:
    return InputError(f"{path}: this is not a text file, or it is damaged. Save it again as UTF-8 text.")


def read_bytes(path: Path, most: int) -> bytes:
    """A file's content, unzipped if need be, unless it is empty or longer than `most`."""
    too_long = InputError(f"{path}: the file is past the limit of {most // 10**6:,} MB. Use a smaller one.")
    try:
        if path.stat().st_size > most:
            raise too_long
        with path.open("rb") as file:
            zipped = file.peek(2).startswith(b"\x1f\x8b")
            source = gzip.GzipFile(fileobj=file) if zipped else file
            head = source.peek(SAMPLE)
            if _NUL in head and not head.startswith((PARQUET, XLS, ZIP)):
                raise _not_text(path)
            blocks = []
            size = 0
            while size <= most and (block := source.read(1 << 28)):
                blocks.append(block)
                size += len(block)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is cut short or damaged. Copy it again.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read it ({cause}). Check the path.") from None
    if size > most:
        raise too_long
    content = b"".join(blocks)
    if not content or content.isspace():
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    return content


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:SAMPLE]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return encoding
    return None


def _legacy(content: bytes) -> str:
    """The Windows code page that the text most likely has."""
    foreign = b"\n".join(re.findall(rb"[^\n]*[\x80-\xff][^\n]*", content[: 64 * SAMPLE]))[:SAMPLE]
    # An accent here and there is Western text; only runs of high bytes say enough for a detector.
    if not re.search(rb"[\x80-\xff]{3}", foreign):
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(foreign, cp_isolation=LEGACY).best()
    return best.encoding if best else "cp1252"


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _refuse_mixed(content: bytes, path: Path) -> None:
    """UTF-8 with a few stray bytes would be garbled throughout by any code page."""
    text = content.decode(errors="replace")
    strays = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) >= 3 * strays:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{path}: line {line}: a byte is not UTF-8, unlike the rest of the file. Retype that line."
        )


def to_utf8(content: bytes, path: Path, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The text as UTF-8 with "\\n" for line ends, and a note if its encoding had to be guessed."""
    notes = []
    marked = next((name for mark, name in MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    if encoding is None and not _is_utf8(content):
        _refuse_mixed(content, path)
        encoding = _legacy(content)
        notes.append(
            f"{path.name} is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8."
        )
    try:
        content = content.decode(encoding).encode() if encoding else content
    except UnicodeError:
        raise _not_text(path) from None
    except (LookupError, ValueError):
        raise InputError(f"{path}: there is no encoding {quoted(encoding)}. Try cp1252 or utf-8.") from None
    if _CONTROL.search(content[:SAMPLE]) or b"\0" in content:
        raise _not_text(path)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a"), notes
