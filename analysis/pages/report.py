"""`report` and `charts`."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from analysis.common.errors import InputError, no_such
from analysis.common.files import check_output, output_file, together
from analysis.common.progress import Progress
from analysis.common.toml_text import toml_text
from analysis.figures import sentences, tables
from analysis.figures.results import Results, TargetResult, Verdict
from analysis.figures.row_tables import agent_table
from analysis.figures.scan import judged
from analysis.figures.terms import USUAL_THRESHOLD
from analysis.figures.wording import duration, goal, in_words, interval, percent, plural
from analysis.log.folder import RunFolder, RunPath
from analysis.pages.charts import days, flows, load, timelines, waits
from analysis.pages.charts.collapse import Side
from analysis.pages.charts.server_gantt import server_gantt
from analysis.pages.charts.style import MOST_PANELS, Chart, as_picture, inline, styled
from analysis.pages.links import link_settings
from analysis.pages.page import destination, render
from analysis.pages.report_data import ReportData, gather

FORMATS = ("png", "svg")
FOUND_IN_TRACE = "intervals_without_calls"  # A key that the manifest adds to the scenario.
LONGEST_SCENARIO = 100_000  # Characters. A longer one would be much of the page's size.


def headline(results: Results) -> str:
    counts = Counter(target.verdict for target in results.targets)
    total = len(results.targets)
    one, many = ("was", "were") if results.imported else ("is", "are")
    if not total:
        overall = results.overall
        return (
            f"No targets were set. {percent(overall.abandoned_fraction.value)} of "
            f"{results.nouns.caller}s gave up, and the "
            f"served waited {duration(overall.asa.value, results.time_unit)} on average."
        )
    if counts["met"] == total:
        return (
            f"Every target {one} met over the {results.nouns.run} as a whole."
            if sentences.hidden_misses(results)
            else f"Every target {one} met."
        )
    parts = [
        f"{n} {one if n == 1 else many} {verdict}" for verdict in get_args(Verdict) if (n := counts[verdict])
    ]
    return f"Of {plural(total, 'target')}, {in_words(parts)}."


def sentence(target: TargetResult, results: Results) -> tuple[str, str]:
    """What was asked, and what was found."""
    unit = results.time_unit
    asked = f"{target.customer_class or results.nouns.everyone}: {goal(target, unit)}"
    found = tables.target_cell(target, unit).words
    if target.estimate.value is None:
        return asked, target.why_undecided or "Some were never served."
    if results.imported:
        return asked, f"The records show {found}."
    likely = (
        ""
        if target.estimate.low is None
        else f" (likely range {interval(target.metric, target.estimate, unit)})"
    )
    return asked, f"The run found {found}{likely}. {target.why_undecided or ''}".strip()


def reproduction(run: RunFolder) -> dict[str, str]:
    manifest = run.manifest
    scenario = toml_text(
        {key: value for key, value in manifest.scenario.items() if key != FOUND_IN_TRACE}, {}
    )
    if len(scenario) > LONGEST_SCENARIO:
        scenario = "# See scenario.toml in the run folder."
    command = f"sbr run scenario.toml --seed {manifest.seed} --replications {manifest.replications}"
    return {"command": command, "scenario": scenario}


def _drawn(data: ReportData) -> dict[str, Chart]:
    if not (data.classes and data.pools):
        return {}
    queues = Side(data, "queue")
    idle = Side(data, "idle")
    drawn = {
        "routing": flows.routing_graph(data),
        "waits": waits.wait_distributions(data),
        "staff": load.staff_over_time(data),
        "service_level": timelines.over_time(data, "service_level", "service_level", "service level"),
        "abandonment": timelines.over_time(data, "abandoned_fraction", "max_abandoned", "abandoned"),
        "designated": flows.designated_service(data),
        "occupancy": load.occupancy(data),
        "queue_collapse": queues.scatter(),
        "queue_paths": queues.paths(),
        "idle_collapse": idle.scatter(),
        "idle_paths": idle.paths(),
    }
    if sample := data.server_sample:
        drawn["servers"] = server_gantt(sample.spans, data.centre, sample.start, sample.stop)
    if data.centre.has_days:
        drawn["days"] = days.heat_map(data)
    return {name: styled(chart) for name, chart in drawn.items()}


def charts(run: RunPath) -> dict[str, Chart]:
    """The report's Altair charts, by name."""
    folder = RunFolder(run)
    return _drawn(gather(folder, folder.centre))


def report(
    run: RunPath,
    out: str | os.PathLike[str] | None = None,
    *,
    answer_within: float | str | None = None,
    service_level_rule: str | None = None,
    short_abandon: float | str | None = None,
    warmup: float | str | None = None,
    targets: Sequence[str] = (),
    charts: str | os.PathLike[str] | None = None,
    chart_format: str = "png",
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Write one HTML file, by default RUN/report.html, and each chart into the folder `charts` if given."""
    folder = RunFolder(run)
    if chart_format not in FORMATS:
        raise InputError(f"chart-format: {no_such('format', chart_format, FORMATS)}")
    path, mark = destination(folder, "report", out, overwrite)
    centre = judged(folder, warmup, answer_within, service_level_rule, short_abandon, targets)
    data = gather(folder, centre, progress)
    drawn = _drawn(data)
    results = data.results
    manifest = folder.manifest
    pictures = {Path(charts, f"{name}.{chart_format}"): chart for name, chart in drawn.items() if charts}
    for picture in pictures:
        check_output(picture, overwrite, folder.inputs())
    page = render(
        "report.html",
        mark=mark,
        results=results,
        manifest=manifest,
        headline=headline(results),
        coverage=sentences.coverage_notes(results, ("service_level",)),
        small_print=set(manifest.warnings) - set(manifest.shortages) if centre.is_modelled else set(),
        verdicts=[(target.verdict, sentence(target, results)) for target in results.targets],
        charts={name: inline(chart) for name, chart in drawn.items()},
        shows_staff=bool(centre.interval or centre.start or centre.trace),
        sentences=sentences,
        tables=tables,
        agents=agent_table(data.servers, centre.time_unit),
        sample=data.server_sample,
        interval_length=data.interval_length,
        point_length=data.point_length,
        assumed_threshold=USUAL_THRESHOLD if data.centre is not centre else None,
        has_settings=any(
            link_settings(centre, c, p) for p, pool in centre.pools.items() for c in pool.serves
        ),
        has_designated=results.overall.designated_fraction.value is not None,
        most_panels=MOST_PANELS if max(len(centre.classes), len(centre.pools)) > MOST_PANELS else None,
        **reproduction(folder),
    )
    with together():
        with output_file(path, overwrite=True) as draft:
            draft.write_text(page, encoding="utf-8")
        for picture, chart in pictures.items():
            with output_file(picture, overwrite) as draft:
                draft.write_bytes(as_picture(chart, picture))
    return path
