"""Printing. Users' text is never read as markup or as control codes."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import starmap

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from analysis.common.errors import printable
from analysis.common.table import Column, Table, bare, cell_words
from sbr_abm.cli.plain_symbols import within

PIPED_WIDTH = 160
COLOURS = {
    **dict.fromkeys(["met", "passed"], "green"),
    **dict.fromkeys(["missed", "failed"], "bold red"),
    **dict.fromkeys(["undecided", "skipped", "anomalies"], "yellow"),
}


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = PIPED_WIDTH
    return console


def say(text: str = "", style: str | None = None) -> None:
    console = _console()
    console.print(printable(text), style=style, soft_wrap=not console.is_terminal)


def complain(text: str, style: str = "red") -> None:
    _console(stderr=True).print(printable(text), style=style, soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def show(*tables: Table) -> None:
    """Each with its title above, and its notes below."""
    console = _console()

    def text(words: str, style: str = "") -> Text:
        """With its stand-ins already, so that the columns line up."""
        return Text(within(console.encoding, printable(words)), style)

    def cell(column: Column, value: object) -> Text:
        style = COLOURS.get(bare(value), "") if column.kind == "verdict" else ""
        return text(cell_words(value, column.kind), style)

    for each in tables:
        if not each.columns:
            continue
        grid = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for position, name in enumerate(each.names):
            grid.add_column(
                text(name), justify="left" if position < each.text_columns else "right", overflow="fold"
            )
        for row in each.rows():
            grid.add_row(*starmap(cell, row))
        say(each.title, "bold")
        console.print(grid)
        say()
        if each.notes:
            say("\n".join(each.notes) + "\n")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal's standard error, which is gone once the work is done."""
    from rich.progress import Progress

    console = _console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=1)
        try:
            yield lambda done: bar.update(task, completed=done)
        except KeyboardInterrupt as stopped:
            for note in getattr(stopped, "__notes__", ()):
                complain(note, "yellow")
            raise
