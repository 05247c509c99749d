"""Writing a file so that it is either whole or absent."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis.errors import InputError


@contextmanager
def whole_file(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Yield a path to write to, in `scratch` or beside `path`; it takes the name `path` once written."""
    draft = (scratch or path.parent) / f".{os.urandom(6).hex()}.partial"
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse, before any work is done, a file that could not or should not be written."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: it already exists. Choose another name, or pass --overwrite.")


@contextmanager
def output_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """As `whole_file`, for a file that a user has asked for."""
    check_output(path, overwrite)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as draft:
            yield draft
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{path}: cannot write it ({cause}). Free some space, or choose another.") from None


def numbered_paths(folder: Path, stem: str, ending: str = "") -> Iterator[Path]:
    """NAME, NAME-2, NAME-3, …"""
    return (folder / f"{stem}{f'-{number}' * (number > 1)}{ending}" for number in itertools.count(1))
