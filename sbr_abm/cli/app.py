"""The `sbr` program, and how it ends when something is wrong."""

import atexit
import gc
import io
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Annotated

import typer

from analysis.common.errors import InputError
from sbr_abm.cli import pages, plain_symbols, planning, reading, records, serving, simulating
from sbr_abm.cli.terminal import complain

BAD_INPUT = 2
TERMINATED = 128 + signal.SIGTERM

OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    planning.example,
    planning.erlang,
    planning.plan,
    planning.optimize,
    planning.schedule,
    simulating.run,
    reading.analyze,
    reading.audit,
    reading.explain,
    reading.customers,
    reading.servers,
    reading.state,
    pages.report,
    pages.replay,
    simulating.compare,
    simulating.scale,
    records.import_,
    records.fit,
    simulating.backtest,
    serving.app,
):
    app.command(command.__name__.rstrip("_"))(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"sbr-abm {metadata.version('sbr-abm')}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Staff a multi-skill call centre, simulate it, and account for every customer.

    To begin: sbr run n-model
    """


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    """So that drafts are removed on the way out."""
    is_stopping = False

    def stop(*_: object) -> None:
        nonlocal is_stopping
        if not is_stopping:  # `timeout` sends the signal twice, which would cut the tidying short.
            is_stopping = True
            raise KeyboardInterrupt

    usual = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        if is_stopping:
            sys.exit(TERMINATED)
        signal.signal(signal.SIGTERM, usual)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # As a program. The libraries' many objects are slow to search for garbage, and at exit need not be.
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=plain_symbols.HANDLER)
    try:
        with warnings.catch_warnings(), _sigterm_as_ctrl_c() if arguments is None else nullcontext():
            warnings.showwarning = lambda message, *_, **__: complain(f"Warning: {message}", "yellow")
            app(arguments, prog_name="sbr")
    except InputError as error:
        complain(str(error))
    except OSError as error:
        complain(
            f"{error.filename or 'sbr'}: {error.strerror or error}. "
            "Check the path, its permissions and the disk."
        )
    except MemoryError:
        complain("sbr: there is not enough memory. Use a smaller scenario or file, or a larger machine.")
    sys.exit(BAD_INPUT)
