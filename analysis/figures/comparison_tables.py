"""A comparison as tables."""

from typing import get_args

from analysis.common.table import Column, Kind, Table, Worded
from analysis.common.units import TimeUnit
from analysis.figures.comparison import Comparison, Figure
from analysis.figures.results import Verdict
from analysis.figures.sentences import covered_title, own_agent_notes
from analysis.figures.tables import kind_of
from analysis.figures.wording import EVERYONE, METRICS, plural, signed

PAIRED = "A change is from the first row, with a 95% interval paired by replication. * marks a clear one."


def figures_by_metric(comparison: Comparison) -> dict[str, list[tuple[str, str, Figure]]]:
    """By metric: the class, the variant and the figure. Where nobody abandons, the ASA is the mean wait."""
    seen = {f.metric for variant in comparison.variants for f in variant.figures if f.estimate.value}
    if "abandoned_fraction" not in seen and "mean_wait" in seen:
        seen.discard("asa")
    return {
        metric: [
            (found.customer_class or EVERYONE, variant.name, found)
            for variant in comparison.variants
            for found in variant.figures
            if found.metric == metric and found.estimate.value is not None
        ]
        for metric in METRICS
        if metric in seen
    }


def _change(found: Figure, unit: TimeUnit) -> list[Worded | str | None]:
    if (change := found.difference) is None:
        return ["", ""]
    value, low, high = (signed(found.metric, each, unit) for _, each in change)
    if change.low is None or change.high is None:
        return [Worded(change.value, value), None]
    mark = " *" if change.low > 0 or change.high < 0 else "  "
    return [Worded(change.value, value + mark), Worded((change.low, change.high), f"{low} to {high}")]


def comparison_tables(comparison: Comparison) -> list[Table]:
    unit = comparison.time_unit
    variants = comparison.variants
    columns = [Column("", [v.name for v in variants]), Column("cost", [v.cost for v in variants], "plain")]
    for word in get_args(Verdict):
        counts = [sum(t.verdict == word for t in v.targets) if v.targets else None for v in variants]
        columns.append(Column(word, counts, "count"))
    tables = [Table("Cost and targets", columns)]
    for metric, figures in figures_by_metric(comparison).items():
        rows = []
        for group in dict.fromkeys(name for name, _, _ in figures):
            own = [
                (variant, f.estimate.value, *_change(f, unit))
                for name, variant, f in figures
                if name == group
            ]
            rows += [(Worded(group, "") if k else group, *row) for k, row in enumerate(own)]
        values = {
            v.name: {f.customer_class: f.estimate.value for f in v.figures if f.metric == metric}
            for v in variants
        }
        kind = kind_of(metric, unit)
        kinds: dict[str, Kind] = {
            "class": "text",
            "": "text",
            "found": kind,
            "change": kind,
            "95% interval": "range",
        }
        tables.append(Table.of_rows(covered_title(metric, values), kinds, rows))
    return tables


def comparison_notes(comparison: Comparison) -> list[str]:
    paired = f"{plural(comparison.replications, 'replication')} each. {PAIRED}"
    return list(filter(None, [paired, comparison.inverted_v_note, *own_agent_notes(comparison.own_agents)]))
