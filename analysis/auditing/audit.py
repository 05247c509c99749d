"""`audit`: check every event of a run against the model's rules."""

from collections.abc import Iterator

import polars as pl

from analysis.auditing import decisions, histories
from analysis.auditing.against import RoutingCheck
from analysis.auditing.anomalies import KINDS, anomalies_of
from analysis.auditing.duty import DutyCheck
from analysis.auditing.eligibility import check_delays, check_reserves
from analysis.auditing.files import check_files
from analysis.auditing.findings import RULES, Audit, Findings, PoolLoad, Spread, Violation
from analysis.auditing.index import Index
from analysis.auditing.redials import RedialCheck
from analysis.auditing.timeline import Timeline, Timelines
from analysis.auditing.worst_served import WorstServed
from analysis.auditing.wrap_up import WrapUps
from analysis.common.errors import InputError, no_such
from analysis.common.progress import Progress
from analysis.figures.servers import ServerLoad
from analysis.log.centre import POLICIES, Centre
from analysis.log.chunks import Chunk, chunks
from analysis.log.folder import RunFolder, RunPath
from analysis.log.manifest import Manifest


class Auditor:
    def __init__(self, run: RunFolder, readable: list[int], findings: Findings) -> None:
        self.centre = run.centre
        self.findings = findings
        self.events = 0
        self.own_hooks = run.manifest.own_hooks
        self.numbering = histories.Numbering()
        self.matching = decisions.Matching()
        self.worst_served = WorstServed()
        self.load = ServerLoad(run.centre)
        most_rows = max((sum(file.rows for file in run.files[k]) for k in readable), default=0)
        self.redials = RedialCheck(run.centre, most_rows)
        self.wrap_ups = WrapUps(run)
        self.staffing = DutyCheck(run.centre)

    def see(self, chunk: Chunk) -> None:
        centre = self.centre
        findings = self.findings
        index = Index(chunk)
        self.numbering.check(index, centre, findings)
        histories.check_customers(index, centre, findings)
        if centre.is_modelled:
            self._check_the_model(index)
        self.worst_served.add(index, centre)
        self.load.add(chunk)
        self.events += chunk.events.height - chunk.repeated

    def _check_the_model(self, index: Index) -> None:
        centre, findings = self.centre, self.findings
        histories.check_servers(index, centre, findings)
        self.redials.check(index.events, index.chunk, findings)
        if "patience" not in self.own_hooks:
            histories.check_patience(index, centre, findings)
        if "wrap_up_time" not in self.own_hooks:
            self.wrap_ups.check(index, findings)
        self.staffing.check(index, findings)
        decisions.check_class_order(index, findings)
        self.matching.check(index, centre, findings)
        decisions.check_idle_order(index, findings)
        check_delays(index, centre, findings)
        check_reserves(index, centre, findings)


def _spread(values: pl.Series) -> Spread | None:
    values = values.drop_nulls()
    return (
        None if values.is_empty() else Spread(least=values.min(), median=values.median(), most=values.max())
    )


def _timelines(folder: RunFolder, readable: list[int]) -> Iterator[Timeline]:
    gathered = Timelines(folder.centre)
    for chunk in chunks(folder, readable):
        yield from gathered.add(chunk)


def audit(run: RunPath, *, progress: Progress | None = None) -> Audit:
    """Check the files and every event, and find who bore the cost. `passed` says whether all is well."""
    return audit_folder(run, None, progress)


def _left_to_own_agents(manifest: Manifest) -> dict[str, str]:
    """By rule, the part that they may rightly break."""
    parts = {}
    if "patience" in manifest.own_hooks:
        parts["life"] = f"which classes may give up, as {manifest.customer_type} sets its own patience"
    if "wrap_up_time" in manifest.own_hooks:
        parts["one-at-a-time"] = f"which calls have wrap-up, as {manifest.server_type} sets its own"
    return parts


def audit_folder(run: RunPath, against: Centre | None, progress: Progress | None) -> Audit:
    folder = RunFolder(run, strict=False)
    findings = Findings()
    findings.skipped_in_part = _left_to_own_agents(folder.manifest)
    if policy := folder.manifest.custom_policy:
        findings.skipped["routing"] = f"the run used its own policy, {policy}"
    if not folder.centre.is_modelled:
        findings.skipped |= dict.fromkeys(
            ("skills", "duty", "longest-idle", "routing", "delay", "reserve", "closing"),
            "real records have no plan or policy to be held to",
        )
        if not folder.centre.agents:
            findings.skipped |= dict.fromkeys(("one-at-a-time", "no-idling"), "the records name no agents")
    elif (named := folder.centre.routing.policy or "") not in POLICIES:
        findings.add(
            Violation(rule="routing", reason=f"In the manifest, {no_such('policy', named, POLICIES)}")
        )
        findings.skipped["routing"] = "the policy is unknown"
    readable = check_files(folder, findings)
    auditor = Auditor(folder, readable, findings)
    try:
        for chunk in chunks(folder, readable, progress):
            auditor.see(chunk)
    except InputError as error:
        findings.add(Violation(rule="files", reason=str(error)))
        readable = []
    if not readable:
        findings.skipped |= {rule: "the events could not be read" for rule in RULES if rule != "files"}
    loads = auditor.load.table().partition_by("pool") if readable else []
    sound = readable and not any(findings.counts[rule] for rule in ("files", "sequence", "life"))
    comparison = RoutingCheck(folder.centre, against) if against and sound else None
    anomalies, allowances = [], None
    for timeline in (
        _timelines(folder, readable) if sound and (comparison or not folder.centre.is_modelled) else ()
    ):
        if not folder.centre.is_modelled:
            anomalies = anomalies_of(timeline, folder.centre)
            allowances = timeline.allowances
        if comparison:
            comparison.add(timeline)
    if not folder.centre.is_modelled and not sound:
        findings.skipped |= dict.fromkeys(KINDS, "the log is damaged")
    return Audit(
        run=str(folder.path),
        time_unit=folder.centre.time_unit,
        passed=not findings.violations,
        events=auditor.events,
        checks=findings.checks({each.kind: each.count for each in anomalies}),
        anomalies=anomalies,
        allowances=allowances,
        against=comparison.result() if comparison else None,
        violations=findings.listed(),
        longest_waits=auditor.worst_served.top("wait"),
        most_overtaken=auditor.worst_served.top("overtaken"),
        server_load={
            load["pool"][0]: PoolLoad(
                servers=load.height,
                customers=_spread(load["customers"]),
                occupancy=_spread(load["occupancy"]),
            )
            for load in loads
        },
    )
