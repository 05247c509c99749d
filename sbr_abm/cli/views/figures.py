"""A run's figures and verdicts."""

from analysis.figures import tables
from analysis.figures.results import Results
from analysis.figures.sentences import (
    extent,
    hidden_misses,
    result_notes,
)
from sbr_abm.cli.terminal import COLOURS, say, show, warn


def show_results(results: Results) -> None:
    say(f"{results.name}: {extent(results)}\n", "bold")
    show(tables.outcome_table(results), tables.wait_table(results), tables.pool_table(results))
    days = tables.day_table(results)
    show(tables.collapse_table(results), tables.verdict_table(results), days)
    if results.days and not days.height:
        say(f"{days.title}.")
    for line in hidden_misses(results):
        say(line, COLOURS["missed"])
    show(tables.set_aside_table(results))
    for line in result_notes(results):
        say(line)
    warn(results.warnings)
    say(f"Run folder: {results.run}")
