"""A fitted scenario beside its records."""

from sbr_abm.cli.terminal import say, show, warn
from sbr_abm.fitting.fitted import Fit
from sbr_abm.fitting.tables import learnt_table, likeness_table, mean_table
from sbr_abm.studies.backtest_view import routing_sentence


def show_fit(fit: Fit) -> None:
    show(mean_table(fit))
    if fit.routing:
        show(learnt_table(fit.routing, fit.time_unit))
    for sentence in routing_sentence(fit.routing):
        say(f"{sentence}\n")
    show(likeness_table(fit))
    warn(fit.warnings)
    say(f"Wrote {fit.file}, which `sbr run` takes. A class with no threshold of its own is measured at 20 s.")
