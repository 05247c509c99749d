"""The commands that come before a simulation."""

import sys
from typing import Any

import sbr_abm
from analysis.common.table import Table
from sbr_abm.cli import flags
from sbr_abm.cli.declaring import REQUIRED, Flag, Positional, command, switch
from sbr_abm.cli.terminal import print_json, progress_bar, say, show

PLAN_OUT = Flag(
    "out",
    "FILE",
    "Save as a scenario (.toml), a table (.csv, .xlsx) or a day's chart (.html, .png, .svg); may "
    "be repeated.",
    list[str],
)
HOLD = Flag(
    "hold",
    "interval|day",
    "Hold the targets in each interval (default), or over each day.",
    default="interval",
)
BUDGET = Flag("budget", "AMOUNT", "A time, such as 90s, or customers, such as 200M.")
SEARCHING = "Searching (share of the budget)"


@command(Positional("name", "[NAME]", None))
def example(json: bool, name: str | None = None) -> None:
    """List the bundled scenarios, or print one to start from."""
    if name is None and json:
        print_json(sbr_abm.example())
    elif name is None:
        show(Table.of_rows("Examples", {"name": "text", "what it shows": "text"}, sbr_abm.example().items()))
        say("Run one with `sbr run NAME`, or copy it with `sbr example NAME > centre.toml`.")
    elif json:
        print_json({"name": name, "toml": sbr_abm.example(name)})
    else:
        sys.stdout.write(sbr_abm.example(name))


@command(
    flags.SCENARIO,
    Flag("formula_rate", "POOL", "Whose service rate the formulas use: fastest (default) or slowest."),
    Flag("beta", "X", "Staff for a capacity of λ + X√λ, whatever the targets need.", float),
    flags.DAY,
    PLAN_OUT,
    flags.OVERWRITE,
)
def plan(json: bool, **options: Any) -> None:
    """Work out pool sizes and FQR ratios from the paper's formulas."""
    from sbr_abm.cli.views.plan import show_plan

    chosen = sbr_abm.plan(**options)
    if json:
        return print_json(chosen.to_dict())
    show_plan(chosen)
    if "out" in options:
        say(f"Wrote {', '.join(options['out'])}.")


@command(
    flags.SCENARIO,
    PLAN_OUT,
    flags.DAY,
    HOLD,
    flags.POLICIES,
    switch("tune_routing", "Also search the policy, ranks, reserves and head starts."),
    BUDGET,
    flags.SEED,
    flags.HORIZON,
    flags.WARMUP,
    *flags.WORKERS_OR_CLUSTER,
    flags.OVERWRITE,
)
def optimize(json: bool, **options: Any) -> None:
    """Find the cheapest plan that simulation confirms."""
    from sbr_abm.cli.views.optimized import show_optimized

    with progress_bar(SEARCHING) as progress:
        found = sbr_abm.optimize(**options, progress=progress)
    if json:
        return print_json(found.to_dict())
    show_optimized(found)


@command(
    flags.SCENARIO, PLAN_OUT, flags.DAY, HOLD, BUDGET, flags.SEED, *flags.WORKERS_OR_CLUSTER, flags.OVERWRITE
)
def schedule(scenario: str, json: bool, day: str | None = None, **options: Any) -> None:
    """Find the cheapest shifts that simulation confirms, and give them to people."""
    from sbr_abm.cli.views.scheduled import show_schedule

    loaded = sbr_abm.load_scenario(scenario, day=day)
    with progress_bar(SEARCHING) as progress:
        found = sbr_abm.schedule(loaded, **options, progress=progress)
    if json:
        return print_json(found.to_dict())
    show_schedule(found, loaded)


@command(
    Flag("calls", "N", "In one interval.", default=REQUIRED),
    Flag("handle_time", "TIME", "With any wrap-up, such as 180s.", default=REQUIRED),
    flags.INTERVAL,
    Flag("service_level", "SHARE/TIME", "A target, such as 80/20: 80% within 20 s."),
    Flag("agents", "N", "Show what so many deliver.", int),
    Flag("patience", "TIME", "The mean time before giving up, for Erlang A."),
    Flag("answer_within", "TIME", "With no target, measure at this. Default: 20s."),
    Flag("max_mean_wait", "TIME", "A target."),
    Flag("max_abandoned", "SHARE", "A target, such as 5%."),
    Flag("max_occupancy", "SHARE", "A cap, such as 85%."),
    Flag("shrinkage", "SHARE", "The share of paid time off the phones."),
    Flag("service_level_rule", "RULE", "offered, answered, drop-early, credit-early or virtual."),
    Flag("max_blocked", "SHARE", "Size the lines for this target, such as 1%."),
)
def erlang(json: bool, **options: Any) -> None:
    """Staff one queue, with no scenario file."""
    from sbr_abm.cli.views.plan import show_erlang

    found = sbr_abm.erlang(**options)
    if json:
        return print_json(found.to_dict())
    show_erlang(found)
