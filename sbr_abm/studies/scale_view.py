"""What `scale` shows: tables for the terminal and the page. Altair loads only when a page is written."""

from pathlib import Path

from analysis.common.table import Column, Kind, Table, Worded
from analysis.figures.results import Estimate
from analysis.figures.sentences import own_agent_notes
from analysis.figures.tables import target_table
from analysis.figures.wording import number, plural, target_name
from sbr_abm.studies.scaling import Scaling, Step

MISSES = (
    "A miss is in points for a service level or designated service, and otherwise a share of the target. "
    "Below 0, the target is met."
)


def _size(step: Step) -> Worded:
    return Worded(step.factor, f"×{step.factor:g}")


def scaling_tables(scaling: Scaling) -> list[Table]:
    unit = scaling.time_unit
    steps = scaling.steps
    sizes = list(map(_size, steps))
    columns = [
        Column("size", sizes),
        Column(f"λ per {unit}", [Worded(s.arrival_rate, f"{s.arrival_rate:,.6g}") for s in steps], "plain"),
        Column("servers", [sum(s.sizes.values()) for s in steps], "count"),
        Column("cost", [s.cost for s in steps], "plain"),
        Column("lower bound", [s.lower_bound for s in steps], "plain"),
        Column("excess ÷ √λ", [s.excess_cost for s in steps], "ratio"),
        Column("queue gap", [s.queue_gap.value for s in steps], "ratio"),
        Column("idle gap", [s.idle_gap.value for s in steps], "ratio"),
    ]
    count = len(steps[0].targets)
    targets = [step.targets[k] for k in range(count) for step in steps]
    misses = Column("miss", [step.misses[k].value for k in range(count) for step in steps], "share")
    judged = target_table("Targets", targets, unit, before=[Column("size", sizes * count)], after=[misses])
    return [Table("Cost and collapse", columns), _inverted_v_table(steps), judged]


def _inverted_v_table(steps: list[Step]) -> Table:
    def interval(gap: Estimate) -> Worded:
        return Worded((gap.low, gap.high), f"{number(gap.low)} to {number(gap.high)}")

    rows = [
        (
            _size(step),
            found.total_queue.value,
            found.inverted_v_queue.value,
            found.inverted_v_gap.value,
            interval(found.inverted_v_gap),
        )
        for step in steps
        if (found := step.inverted_v)
    ]
    kinds: dict[str, Kind] = {"size": "text", "this centre": "ratio", "inverted V": "ratio"}
    kinds |= {"gap ÷ √λ": "ratio", "95% interval": "range"}
    return Table.of_rows("Mean total queue", kinds, rows)


def scaling_notes(scaling: Scaling) -> list[str]:
    return [
        f"{plural(scaling.replications, 'replication')} at each size. {MISSES}",
        scaling.inverted_v_note,
        *own_agent_notes(scaling.own_agents),
    ]


def write_scaling(scaling: Scaling, path: Path) -> Scaling:
    from analysis.pages.charts.estimates import trends
    from analysis.pages.study import Exhibit, write_study

    steps = scaling.steps
    axis = f"arrival rate λ, per {scaling.time_unit}"
    gaps = [
        (name, s.arrival_rate, gap)
        for s in steps
        for name, gap in (("queue gap", s.queue_gap), ("idle gap", s.idle_gap))
    ]
    costs = [("excess", s.arrival_rate, Estimate(value=s.excess_cost, low=None, high=None)) for s in steps]
    misses = [
        (target_name(target), s.arrival_rate, miss)
        for s in steps
        for target, miss in zip(s.targets, s.misses, strict=True)
    ]
    closing = [("gap", s.arrival_rate, s.inverted_v.inverted_v_gap) for s in steps if s.inverted_v]
    charts = [
        trends({"Collapse gaps": gaps, "Cost above the lower bound ÷ √λ": costs}, axis),
        trends({"Total queue above the inverted-V model's ÷ √λ": closing}, axis),
        trends({"Each target's miss": misses}, axis, "%"),
    ]
    exhibits = [each for each in map(Exhibit, scaling_tables(scaling), charts) if each.table.height]
    write_study(path, f"{scaling.name}: scaling", scaling_notes(scaling), exhibits)
    return scaling.model_copy(update={"page": str(path)})
