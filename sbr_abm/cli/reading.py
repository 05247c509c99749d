"""The commands that read a run folder."""

import analysis
from sbr_abm.cli.options import AnswerWithin, Json, Rule, RunArgument, ShortAbandon, Warmup
from sbr_abm.cli.terminal import print_json, progress_bar


def analyze(
    run: RunArgument,
    answer_within: AnswerWithin = None,
    service_level_rule: Rule = None,
    short_abandon: ShortAbandon = None,
    warmup: Warmup = None,
    json: Json = False,
) -> None:
    """Rebuild figures and verdicts from a run's log."""
    from sbr_abm.cli.views.results import show_results

    with progress_bar("Analysing") as progress:
        results = analysis.analyze(
            run,
            answer_within=answer_within,
            service_level_rule=service_level_rule,
            short_abandon=short_abandon,
            warmup=warmup,
            progress=progress,
        )
    print_json(results.to_dict()) if json else show_results(results)
