"""Writing a file so that it is either whole or absent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def whole_file(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Yield a path to write to, in `scratch` or beside `path`; it takes the name `path` once written."""
    draft = (scratch or path.parent) / f".{os.urandom(6).hex()}.partial"
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
