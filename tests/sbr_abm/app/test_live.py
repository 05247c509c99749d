"""The Live page in Chromium, and its parts without a browser."""

import re
import shutil

import pytest
import solara
import tomli_w
from ipyvuetify import Btn, VuetifyTemplate
from playwright.sync_api import expect
from support import ROOT

import sbr_abm
from sbr_abm import CallCentre, load_scenario
from sbr_abm.app.context import attempt
from sbr_abm.app.live.charts import charts
from sbr_abm.app.live.page import _left_out, _planned
from sbr_abm.app.live.playback import Playback
from sbr_abm.app.live.settings import LiveSettings, model_of, with_ratio
from sbr_abm.app.live.stage import stage
from sbr_abm.planning.formula_plan import resolved

ODD = "</script><b>x"
BUSY = {
    "horizon": 3600,
    "classes": {name: {"arrival_rate": 0.2, "handle_time": 50, "patience": 100} for name in (ODD, "{{7*7}}")},
    "pools": {ODD: {"serves": [ODD], "size": 3}, "both": {"serves": [ODD, "{{7*7}}"], "size": 9}},
}
TWO_DAYS = {
    "time_unit": "hour",
    "interval": 1,
    "classes": {"a": {"calls": [0, 60, *[0] * 22, 60], "handle_time": "5min"}},
    "pools": {"x": {"serves": ["a"], "size": [0, 8, *[0] * 22, 6]}},
}


def assert_shows(page, model):
    expect(page.locator(".live-figures .sbr-figure").last).to_have_text(
        f"0:{model.now // 60:02.0f}:{model.now % 60:02.0f}"
    )
    servers = model.agents_by_type[sbr_abm.Server]
    busy = [sum(server.busy for server in servers if server.pool is pool) for pool in model.pools.values()]
    expect(page.locator(".queue .waiting")).to_have_text([str(len(queue)) for queue in model.queues.values()])
    expect(page.locator(".pool .busy")).to_have_text(list(map(str, busy)))
    expect(page.locator(".pool .idle")).to_have_text([str(pool.idle) for pool in model.pools.values()])
    expect(page.locator(".customer")).to_have_count(len(model.agents) - len(servers))


@pytest.mark.slow
def test_the_page_shows_the_models_counts_and_keeps_names_as_text(server, open_app):
    (server.folder / "live.toml").write_text(tomli_w.dumps(BUSY), encoding="utf-8")
    page = open_app("/live?scenario=live.toml")

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def after_a_step(**changes):
        """A step is 2 s here, and this is at 64 times the speed."""
        model = CallCentre(BUSY, **changes)
        model.advance(128)
        assert all(model.queues.values())
        return model

    assert_shows(page, CallCentre(BUSY))
    press("64×")
    press("Step")
    assert_shows(page, after_a_step())
    expect(page.locator(".live-stage .name")).to_have_text([ODD, "{{7*7}}", ODD, "both"])
    expect(page.locator(".live-controls")).to_contain_text(f"{ODD}: 3")
    assert page.locator("b", has_text=re.compile("^x")).count() == 0

    page.get_by_role("slider").nth(1).press("ArrowRight")
    assert_shows(page, CallCentre(BUSY, sizes={ODD: 4}))
    press("Step")
    assert_shows(page, after_a_step(sizes={ODD: 4}))

    press("Play")
    expect(page.locator(".live-figures .sbr-figure").last).to_have_text(re.compile(r"0:(0[6-9]|[1-5]\d)|1:"))
    press("Reset")
    assert_shows(page, CallCentre(BUSY, sizes={ODD: 4}))
    expect(page.get_by_role("button", name="Play")).to_be_enabled()


def test_closed_hours_are_skipped_and_no_call_is():
    playback, frames = Playback(CallCentre(TWO_DAYS)), 0
    assert playback.model.now > 0.99
    while playback.model.running:
        playback.play(4)
        frames += 1
    assert 2 < frames * 4 * playback.step < 3.5
    results = sbr_abm.run(load_scenario(TWO_DAYS, answer_within="20s"))
    assert playback.recent[-1].service_levels == [pytest.approx(results.classes["a"].service_level.value)]
    assert "nan" not in str(charts(playback, [0]))


def test_more_or_fewer_servers_leave_the_opening_hours_alone():
    planned = resolved(load_scenario(TWO_DAYS))
    sizes = model_of(planned, LiveSettings("fqr", servers={"x": 9})).centre.to_dict()["pools"]["x"]["size"]
    assert sizes == [0, 9, *[0] * 22, 7]

    staff = [{"pool": "x", "spells": [[1, 2]], "count": 2}, {"pool": "x", "spells": [[24, 25]]}]
    planned = resolved(load_scenario(TWO_DAYS | {"pools": {"x": {"serves": ["a"]}}, "staff": staff}))
    for people, on_duty in {1: [1, 0, 0], 5: [4, 0, 3]}.items():
        model, seen = model_of(planned, LiveSettings("fqr", load=0.1, servers={"x": people})), []
        for time in (1.5, 12, 24.5):
            model.advance(time)
            seen.append(sum(server.on_duty for server in model.agents_by_type[sbr_abm.Server]))
        assert seen == on_duty


def test_the_other_ratios_share_the_rest():
    assert with_ratio({"a": 0.2, "b": 0.2, "c": 0.6}, "a", 0.6) == pytest.approx(
        {"a": 0.6, "b": 0.1, "c": 0.3}
    )
    ratios = with_ratio({ODD: 1, "{{7*7}}": 0}, ODD, 0.25)
    model = model_of(resolved(load_scenario(BUSY)), LiveSettings("fqr-ratio", queue_ratios=ratios))
    assert [queue.ratio for queue in model.queues.values()] == [0.25, 0.75]
    assert model.centre.routing.policy == "fqr-ratio"


def test_a_large_centre_is_drawn_as_bars():
    playback = Playback(CallCentre(BUSY, load=100, sizes={"both": 1000}))
    playback.play(8)
    drawn = stage(playback)
    widths = [bar["width"] for bar in drawn["bars"] if bar["y"] > drawn["pools"][1]["y"]]
    assert drawn["cells"] == []
    assert widths[-1] / sum(widths) == pytest.approx(playback.model.pools["both"].idle / 1000, abs=0.001)


def test_imported_records_are_told_to_get_a_twin(tmp_path):
    shutil.copytree(ROOT / "tests/formats/1", tmp_path, dirs_exist_ok=True)
    assert "sbr fit imported --out twin.toml" in str(attempt(lambda: _planned("imported", True)))
    assert _planned("logged", True) == load_scenario("logged/scenario.toml")


def test_a_notebook_shows_it_without_the_server_and_with_ones_own_policy():
    class Last(sbr_abm.Policy):
        def on_arrival(self, customer, pools):
            return pools[-1]

    _, page = solara.render(sbr_abm.live(load_scenario(BUSY, horizon=20), policy=Last()), handle_error=False)
    for _ in range(5):
        page.find(Btn, children=["Step"]).widget.fire_event("click", {})
    [drawn] = [widget.stage for widget in page.find(VuetifyTemplate).widgets if hasattr(widget, "stage")]
    own, built_in = CallCentre(BUSY, policy=Last()), CallCentre(BUSY)
    for model in (own, built_in):
        model.advance(10)
    idle = [[pool.idle for pool in model.pools.values()] for model in (own, built_in)]
    assert [pool["idle"] for pool in drawn["pools"]] == idle[0] != idle[1]
    page.close()


def test_a_notebook_shows_ones_own_agents_and_a_runs_page_says_that_it_cannot():
    class Endless(sbr_abm.Server):
        def handle_time(self, customer):
            taken.append(customer)
            return 1e6

    class Marked(sbr_abm.Customer):
        pass

    taken, scenario = [], load_scenario(BUSY, horizon=20)
    _, page = solara.render(
        sbr_abm.live(scenario, server_type=Endless, customer_type=Marked), handle_error=False
    )
    for _ in range(50):
        page.find(Btn, children=["Step"]).widget.fire_event("click", {})
    assert taken and {type(customer) for customer in taken} == {Marked}
    sbr_abm.run(scenario, customer_type=Marked, out="own")
    [notice] = _left_out("own", True)
    assert "without Marked" in str(notice.kwargs) + str(notice.args)
