"""Writing files so that they are either whole or absent, and never in place of one that must stay."""

import errno
import hashlib
import itertools
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from analysis.common.errors import InputError, check_flag
from analysis.common.run_files import EVENTS, PART, run_files

DRAFT = re.compile(r"\.[0-9a-f]{12}\.partial")
RETRY_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)
"""Seconds. Windows refuses to move a file while a virus scanner has it open, which is seldom for long."""
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
NOT_ALLOWED = (errno.EACCES, errno.EPERM, errno.EROFS)
DEEPEST_IN_RUN = 3
"""As in events/replication=0/part-000000.parquet."""
NAME_KEPT = 50
"""Characters of an old file's name. So many leave room for an ending, in any alphabet."""
FIRST_BYTES = 1 << 16
"""Enough to tell files of records apart, without reading a large one twice."""

_waiting = ContextVar[dict[Path, Path] | None]("waiting", default=None)


class WriteError(InputError):
    """The system refused to write one of our files."""


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Only for our own work on files: an OSError from a user's code must keep its traceback."""
    try:
        yield
    except OSError as error:
        if error.errno in NO_ROOM:
            remedy = "Free some space, or choose another place."
        elif error.errno in NOT_ALLOWED:
            remedy = "Close any program that has it open, or choose a place where you may write."
        else:
            remedy = "Check the path and the disk, or choose another place."
        raise WriteError(f"{place}: cannot write there ({error.strerror or error}). {remedy}") from None


def _with_retries(action: Callable[[], object]) -> None:
    for pause in RETRY_PAUSES:
        with suppress(PermissionError):
            action()
            return
        time.sleep(pause)
    action()


def move_file(source: Path, target: Path) -> None:
    _with_retries(lambda: source.replace(target))


def remove_file(path: Path) -> None:
    _with_retries(lambda: path.unlink(missing_ok=True))


def _discard(*paths: Path) -> None:
    """In tidying up, where a failure must not hide how the work ended."""
    for path in paths:
        with suppress(OSError):
            remove_file(path)


def draft_in(folder: Path) -> Path:
    return folder / f".{os.urandom(6).hex()}.partial"


def _swap(drafts: dict[Path, Path]) -> None:
    """Every old file steps aside before a new one comes, so not even a kill leaves a mixture of the two."""
    aside = dict[Path, Path]()
    placed = list[Path]()
    try:
        for path in drafts.values():
            with writing(path):
                if path.is_symlink() or path.is_file():
                    aside[path] = path.with_name(f"{path.name[:NAME_KEPT]}.{os.urandom(4).hex()}.old")
                    move_file(path, aside[path])
        for draft, path in drafts.items():
            with writing(path):
                placed.append(path)
                move_file(draft, path)
    except BaseException:
        _discard(*placed)
        for path, old in aside.items():
            with suppress(OSError):
                move_file(old, path)
        raise
    _discard(*aside.values())


@contextmanager
def together() -> Iterator[dict[Path, Path]]:
    """The files that this thread writes inside take their names at the end: all of them, or none.

    Until then they cannot be read by those names. Yields the name that each finished draft is to take.
    """
    if (drafts := _waiting.get()) is not None:
        yield drafts
        return
    drafts = {}
    token = _waiting.set(drafts)
    try:
        yield drafts
        if len(drafts) == 1:
            [(draft, path)] = drafts.items()
            with writing(path):
                move_file(draft, path)
        else:
            _swap(drafts)
    except BaseException:
        _discard(*drafts)
        raise
    finally:
        _waiting.reset(token)


@contextmanager
def whole_file(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Yield a path to write to, in `scratch` or beside `path`; it takes the name `path` once written.

    Write to it through Python: polars takes only UTF-8 paths, and hides why a write failed.
    """
    draft = draft_in(scratch or path.parent)
    with together() as drafts, writing(path):
        draft.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[draft] = path
        except BaseException:
            _discard(draft)
            raise


def output_path(out: object) -> Path:
    if not isinstance(out, str | os.PathLike) or "\0" in str(out):
        raise InputError("out: it is not a path. Give the name of a file or folder.")
    return Path(out)


def _identity(path: Path) -> tuple[int, int | Path] | None:
    """The same for every link to a file, and for every spelling of its path."""
    real = Path(os.path.realpath(path))
    try:
        found = real.stat()
    except (OSError, ValueError):
        return None
    return found.st_dev, found.st_ino or real  # Some network drives number no files.


class ImportedFile(NamedTuple):
    """A file that a run was imported from. It is known by its content, since runs are moved and shared."""

    checksum: str


def opening_checksum(path: Path) -> str | None:
    """None for what cannot be read again, such as a pipe."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.sha256(file.read(FIRST_BYTES)).hexdigest()
    return None


def refuse_inputs(outputs: Iterable[Path], inputs: Iterable[Path | ImportedFile]) -> None:
    existing = {identity: path for path in outputs if (identity := _identity(path))}
    for source in inputs if existing else ():
        if isinstance(source, ImportedFile):
            for path in existing.values():
                if opening_checksum(path) == source.checksum:
                    raise InputError(
                        f"{path}: the run was imported from this file, or a copy of it. Write somewhere else."
                    )
        elif (identity := _identity(source)) in existing:
            raise InputError(
                f"{existing[identity]}: this command reads that file, so it cannot also replace it. "
                "Write somewhere else."
            )


def refuse_part_of_run(path: Path) -> None:
    """A new file among a run's events counts too, since other tools would read it as part of the log."""
    as_typed = Path(os.path.normpath(path.absolute()))
    last_link = Path(os.path.realpath(path.parent), path.name)
    for spelling in dict.fromkeys((as_typed, last_link, Path(os.path.realpath(path)))):
        for folder in spelling.parents[:DEEPEST_IN_RUN]:
            # Windows and macOS take names that differ only in case for the same.
            name = spelling.relative_to(folder).as_posix().lower()
            own = run_files(folder)
            if own and (name in own or name.split("/")[0] == EVENTS or PART.fullmatch(name)):
                state = "already exists as" if spelling.exists() else "would become"
                raise InputError(f"{path}: it {state} part of the run in {folder}. Write somewhere else.")


def check_output(
    out: str | os.PathLike[str], overwrite: bool, inputs: Iterable[Path | ImportedFile] = ()
) -> Path:
    """Refuse, before any work is done, a file that could not or should not be written."""
    path = output_path(out)
    overwrite = check_flag("overwrite", overwrite or False)
    with writing(path):
        real = Path(os.path.realpath(path))
        if real.is_dir():
            raise InputError(f"{path}: this is a folder. Give the name of a file.")
        refuse_part_of_run(path)
        refuse_inputs([path], inputs)
        if real.exists() and not overwrite:
            raise InputError(f"{path}: it already exists. Choose another name, or pass --overwrite.")
    return path


@contextmanager
def output_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """As `whole_file`, for a file that a user has asked for."""
    with whole_file(check_output(path, overwrite)) as draft:
        yield draft


def numbered_paths(folder: Path, stem: str, ending: str = "") -> Iterator[Path]:
    """NAME, NAME-2, NAME-3, …"""
    yield folder / f"{stem}{ending}"
    for number in itertools.count(2):
        yield folder / f"{stem}-{number}{ending}"
