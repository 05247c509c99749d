"""`audit`: check every event of a run against the model's rules."""

import polars as pl

from analysis.errors import InputError
from analysis.figures.servers import ServerLoad
from analysis.log.chunks import Chunk, chunks
from analysis.log.folder import RunFolder, RunPath
from analysis.progress import Progress
from analysis.witness import decisions, histories
from analysis.witness.burden import Burden
from analysis.witness.files import check_files
from analysis.witness.findings import RULES, Findings
from analysis.witness.results import Audit, PoolLoad, Spread, Violation
from analysis.witness.staffing import check_staffing


class Witness:
    def __init__(self, run: RunFolder, findings: Findings) -> None:
        self.centre, self.findings, self.events = run.centre, findings, 0
        self.numbering, self.matching, self.idle = (
            histories.Numbering(),
            decisions.Matching(),
            decisions.IdleOrder(),
        )
        self.burden, self.load = Burden(), ServerLoad(run.centre)

    def see(self, chunk: Chunk) -> None:
        centre, findings = self.centre, self.findings
        events = histories.numbered(chunk)
        servers = histories.history(events, "server")
        self.numbering.check(events, chunk, centre, findings)
        histories.check_customers(events, chunk, centre, findings)
        histories.check_servers(servers, centre, findings)
        histories.check_redials(events, chunk, centre, findings)
        check_staffing(events, chunk, centre, findings)
        decisions.check_class_order(events, chunk, findings)
        self.matching.check(events, chunk, centre, findings)
        self.idle.check(events, servers, chunk, findings)
        self.burden.add(chunk, centre)
        self.load.add(chunk)
        self.events += events.height - chunk.repeated


def _spread(values: pl.Series) -> Spread | None:
    values = values.drop_nulls()
    return (
        None if values.is_empty() else Spread(least=values.min(), median=values.median(), most=values.max())
    )


def audit(run: RunPath, *, progress: Progress | None = None) -> Audit:
    """Check the files and every event, and find who bore the cost. `passed` says whether all is well."""
    folder, findings = RunFolder(run, strict=False), Findings()
    if policy := folder.manifest.custom_policy:
        findings.skipped["routing"] = f"the run used its own policy, {policy}"
    witness, readable = Witness(folder, findings), check_files(folder, findings)
    try:
        for chunk in chunks(folder, readable, progress):
            witness.see(chunk)
    except InputError as error:
        findings.add(Violation(rule="files", reason=str(error)))
        readable = []
    if not readable:
        findings.skipped |= {rule: "the events could not be read" for rule in RULES if rule != "files"}
    loads = witness.load.table().partition_by("pool") if readable else []
    return Audit(
        run=str(folder.path),
        time_unit=folder.centre.time_unit,
        passed=not findings.violations,
        events=witness.events,
        checks=findings.checks(),
        violations=findings.listed(),
        longest_waits=witness.burden.top("wait"),
        most_overtaken=witness.burden.top("overtaken"),
        server_load={
            load["pool"][0]: PoolLoad(
                servers=load.height,
                customers=_spread(load["customers"]),
                occupancy=_spread(load["occupancy"]),
            )
            for load in loads
        },
    )
