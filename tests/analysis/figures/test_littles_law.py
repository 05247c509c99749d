"""Little's law at each moment is a test of a steady centre."""

from pathlib import Path

CENTRE = """
time_unit = "minute"
horizon = 480
{staff}
[classes.a]
arrival_rate = 4
handle_time = 3
max_mean_wait = 1
[pools.p]
serves = ["a"]
{size}
"""


def test_the_little_gap_is_shown_only_for_a_steady_centre(sbr):
    Path("roster.csv").write_text("pool,start,end,count\np,0:00:00,3:00:00,14\np,5:00:00,12:00:00,14\n")
    Path("steady.toml").write_text(CENTRE.format(staff="", size="size = 14"))
    Path("rostered.toml").write_text(CENTRE.format(staff='staff = "roster.csv"', size=""))
    steady, rostered = (sbr("run", f"{name}.toml", "--out", name).out for name in ("steady", "rostered"))
    assert "Little gap" in steady
    assert "λ·wait" in rostered and "Little gap" not in rostered
    assert sbr("analyze", "rostered", "--json").json["diagnostics"]["littles_law"]["a"]["path_gap"]["value"]
