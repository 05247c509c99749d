"""The commands for real records."""

from typing import Any

import sbr_abm
from analysis.common.errors import InputError, quoted
from sbr_abm.cli import flags
from sbr_abm.cli.declaring import REQUIRED, Flag, Positional, command, switch
from sbr_abm.cli.terminal import print_json, progress_bar, say, show, warn


def _pairs(keyword: str, name: str, form: str, example: str) -> Flag:
    """A flag that is repeated, with one entry of a dictionary each time."""

    def read(texts: list[str]) -> dict[str, str]:
        for text in texts:
            if "=" not in text:
                raise InputError(f"{name}: cannot read {quoted(text)}. Write {form}.")
        return {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in texts)}

    return Flag(
        keyword, form, f"Such as {example}; may be repeated.", list[str], spelt=f"--{name}", read=read
    )


@command(
    Positional("files", "FILE...", "A phone system's exports or logs.", list[str], default=REQUIRED),
    flags.RUN_OUT,
    Flag("format", "NAME", "Such as genesys-cloud. Default: it is recognised."),
    _pairs("columns", "column", "ROLE=HEADING", "wait=Delay"),
    _pairs("outcomes", "outcome", "WORD=MEANING", "Lost=abandoned"),
    Flag("mapping", "FILE", "A TOML file of such settings."),
    Flag("roster", "FILE", "A table of agent and pool."),
    flags.TARGETS,
    Flag("timezone", "ZONE", "Where the centre is, such as Europe/Paris."),
    Flag("date_order", "ORDER", "dmy, mdy or ymd."),
    Flag("time_unit", "UNIT", "Of bare numbers: ms, second (default), minute or hour."),
    Flag("decimal", ".|,", "The decimal mark."),
    Flag("encoding", "NAME", "Such as cp1252."),
    Flag("sheet", "NAME", "Of a workbook."),
    switch("keep_callers", "Put phone numbers or customer ids in the log."),
    switch("allow_faults", "Import the rest, however many rows cannot be read."),
    flags.OVERWRITE,
)
def import_(json: bool, **options: Any) -> None:
    """Turn a phone system's records into a run folder."""
    from analysis.common.result import headline_and_parts

    found = sbr_abm.import_records(**options)
    if json:
        return print_json(found.to_dict())
    headline, parts = headline_and_parts(found)
    for part in parts:
        if isinstance(part, str):
            say(part)
        else:
            show(part)
    say(f"{headline}.", "bold")
    warn(found.warnings)
    aside = " Its set-aside.csv lists each row left out." if found.set_aside else ""
    return say(f"Run folder: {found.run}.{aside}")


@command(
    flags.RUN,
    Flag("out", "FILE", "The scenario. Default: a new one in the run folder."),
    Flag("typical", "day|week", "Write a short scenario to plan from, with the staff left open."),
    flags.INTERVAL,
    *flags.FROM_AND_TO,
    flags.TARGETS,
    flags.SEED,
    Flag("replications", "N", "Of the check by simulation. Default: 20.", int, default=20),
    flags.WORKERS,
    flags.OVERWRITE,
)
def fit(json: bool, **options: Any) -> None:
    """Write a scenario from a run's records, and simulate it beside them."""
    from sbr_abm.cli.views.fitted import show_fit
    from sbr_abm.cli.views.typical import show_files

    with progress_bar("Fitting") as progress:
        found = sbr_abm.fit(**options, progress=progress)
    if json:
        return print_json(found.to_dict())
    show_fit(found)
    return show_files(found)
