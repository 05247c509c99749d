"""The page of `compare`. Altair loads only when it is written."""

from pathlib import Path

from analysis.figures.comparison import Comparison
from analysis.figures.comparison_tables import comparison_notes, comparison_tables, figures_by_metric
from analysis.figures.results import TIMES


def write_comparison(comparison: Comparison, path: Path) -> Comparison:
    from analysis.pages.charts.estimates import dot_panels
    from analysis.pages.study import Exhibit, write_study

    charts = [None]
    for metric, figures in figures_by_metric(comparison).items():
        dots = [(group, variant, found.estimate) for group, variant, found in figures]
        charts.append(dot_panels(dots, comparison.time_unit if metric in TIMES else None))
    exhibits = list(map(Exhibit, comparison_tables(comparison), charts))
    write_study(
        path, f"{comparison.name}: comparison", comparison_notes(comparison) + comparison.warnings, exhibits
    )
    return comparison.model_copy(update={"page": str(path)})
