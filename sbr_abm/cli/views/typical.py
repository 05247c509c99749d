"""What a fit wrote beside its scenario, and the typical day or week."""

from analysis.figures.wording import plural
from sbr_abm.cli.terminal import say, show
from sbr_abm.fitting.fitted import Fit
from sbr_abm.fitting.tables import typical_table


def show_files(fit: Fit) -> None:
    if tables := fit.files[1:]:
        say(f"It reads {' and '.join(tables)}, so keep them together.")
    if typical := fit.typical:
        show(typical_table(typical))
        varies = "" if typical.volume_cv is None else f" A day's volume varies by {typical.volume_cv:.0%}."
        say(
            f"It has {typical.calls:,.0f} calls from {typical.start}, the mean of "
            f"{plural(typical.days, 'day')}.{varies} The figures above check the fit on the recorded days, "
            "with their own staff."
        )
        say(
            "Check its targets and its example shifts, then give it to `sbr optimize` or `sbr schedule`.",
            "bold",
        )
