"""`audit --against`: the calls that were not routed as a scenario's settings say, and what each lost."""

from typing import Any

import polars as pl

from analysis.auditing.choices import Choices, Lines
from analysis.auditing.findings import Against, Losses, Misrouted
from analysis.auditing.harm import with_harm, worst_first
from analysis.auditing.settings import Settings
from analysis.auditing.timeline import Timeline
from analysis.common.units import format_time
from analysis.log.centre import Centre

MOST_LISTED = 10_000
"""Every call is counted, but a long simulation may misroute millions."""
_PASSED = "{who} took {other} instead"
REASONS = {
    "skills": "{who} answered it, but that pool does not serve its class.",
    "delay": "{who} answered it after {wait}, before that pool's delay was over.",
    "reserve": "{who} answered it, which left fewer idle than that pool's reserve.",
    "pool-choice": "{who} answered it, though pool {preferred_pool} had someone idle and comes first.",
    "class-order": _PASSED + ", which came later.",
    "priority": _PASSED + ", which has a lower priority.",
    "queue-choice": _PASSED + ", though the policy puts this call first.",
    "no-idling": "{who} was free and eligible, and did not answer it.",
}
_CASE = pl.Schema(
    {
        "customer": pl.Int64(),
        "server": pl.Int32(),
        "team": pl.String(),
        "time": pl.Float64(),
        "rule": pl.String(),
        "taken_instead": pl.Int64(),
        "preferred_pool": pl.String(),
    }
)


class RoutingCheck:
    def __init__(self, run: Centre, scenario: Centre) -> None:
        self.settings = Settings(run, scenario)
        self.cases: list[pl.DataFrame] = []
        self.calls = self.answered = self.decisions = self.with_a_choice = self.disagreeing = 0

    def add(self, timeline: Timeline) -> None:
        timeline = self.settings.applied(timeline)
        calls = timeline.calls
        state = Lines(timeline, self.settings)
        answered = calls.drop_nulls("service_start")
        self.settings.refuse_a_poor_match(answered)
        self.calls, self.answered = self.calls + calls.height, self.answered + answered.height
        cases = [_CASE.to_frame()]
        judged = answered.drop_nulls(["team", "skill"])
        for (team, name), own in judged.group_by("team", "skill", maintain_order=True):
            choices = Choices(state, team, name, own)
            cases += choices.cases
            self.decisions += own.height
            self.with_a_choice += int(choices.had_choice.sum())
            self.disagreeing += int(choices.disagrees.sum())
        others = calls.select(
            taken_instead="customer",
            taken_instead_source_id="source_id",
            taken_instead_class="customer_class",
        )
        found = pl.concat([*cases, *state.left_waiting()], how="diagonal")
        found = found.join(others, "taken_instead", "left", maintain_order="left")
        self.cases.append(worst_first(with_harm(found, calls, self.settings.thresholds())))

    def _misrouted(self, row: dict[str, Any]) -> Misrouted:
        run = self.settings.run
        server = row["server"]
        source = row["taken_instead_source_id"]
        agent = run.agents.get(server)
        who = agent or ("An agent" if server is None else f"Server {server}")
        other = f"customer {row['taken_instead']}" if source is None else f"call {source}"
        reason = REASONS[row["rule"]].format(
            who=f"{who} ({row['team']})",
            other=f"{other} ({row['taken_instead_class']})",
            wait=format_time(row["wait"], run.time_unit),
            preferred_pool=row["preferred_pool"],
        )
        return Misrouted(**row, agent=agent, pool=row["team"], reason=reason)

    def result(self) -> Against:
        cases = worst_first(pl.concat(self.cases)) if self.cases else pl.DataFrame()
        sums = pl.sum("lost", "gave_up", "missed_threshold")
        keys, scenario = ("customer_class", "rule"), self.settings.scenario
        losses = cases.group_by(keys).agg(sums, calls=pl.len()).sort(keys) if self.cases else cases
        return Against(
            scenario=scenario.name,
            policy=scenario.routing.policy,
            matches=self.settings.matches(),
            unmatched_classes=[c for c in self.settings.run.classes if c not in self.settings.classes],
            calls=self.calls,
            decisions=self.decisions,
            not_judged=self.answered - self.decisions,
            with_a_choice=self.with_a_choice,
            disagreeing=self.disagreeing,
            agreement=1 - self.disagreeing / self.decisions if self.decisions else None,
            count=cases.height,
            summary=[Losses(**row) for row in losses.iter_rows(named=True)],
            misrouted=[self._misrouted(row) for row in cases.head(MOST_LISTED).iter_rows(named=True)],
        )
