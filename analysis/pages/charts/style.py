"""What all charts have in common."""

import itertools
import mmap
import re
import sys
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import altair as alt
import polars as pl
import vl_convert
from markupsafe import Markup

from analysis.common.errors import InputError
from analysis.common.units import SECONDS, TimeUnit
from analysis.pages.page import colour

Chart = Any
"""Any of Altair's top-level charts, which share no base class that has their methods."""

WIDTH = 860
INK = "#1f2933"
GREY = "#66717e"
DASHES = [5, 4]
PERCENT = alt.Axis(format=".3~%", tickCount=5)
MOST_PANELS = 12
RESERVED_GB = 65
"""The address space that the JavaScript engine of vl-convert 1.9 reserves as it starts."""
_svg_numbers = itertools.count()

# Vega looks text up in plain JavaScript objects, which already have these keys; "if" is its one keyword.
_RESERVED = re.compile(
    r"if|constructor|to(Locale)?String|valueOf|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|__\w+__"
)


def labels(names: Iterable[Any]) -> list[Any]:
    """Values as a chart must be given them. A name that Vega would mistake gets a space, which it trims."""
    return [f"{name} " if isinstance(name, str) and _RESERVED.fullmatch(name) else name for name in names]


def chart(rows: pl.DataFrame | Sequence[dict[str, Any]]) -> Chart:
    if isinstance(rows, pl.DataFrame):
        rows = rows.with_columns(pl.selectors.float().round_sig_figs(6)).to_dicts()
    return alt.Chart({"values": [dict(zip(row, labels(row.values()), strict=True)) for row in rows]})


def colours(names: Iterable[str], field: str = "name", shown: Iterable[str] | None = None) -> alt.Color:
    """Each name keeps the colour of its place in the scenario, in every chart."""
    own = {name: colour(index) for index, name in enumerate(names)}
    domain = list(own if shown is None else shown)
    scale = alt.Scale(domain=labels(domain), range=[own[name] for name in domain])
    return alt.Color(f"{field}:N", scale=scale, legend=alt.Legend(title=None, orient="top", columns=6))


def display_unit(longest: float, unit: TimeUnit) -> tuple[float, str]:
    """The factor to a unit that suits an axis reaching `longest`, and that unit's name."""
    seconds = longest * SECONDS[unit]
    if seconds <= 600:
        name = "seconds"
    elif seconds <= 3 * 3600:
        name = "minutes"
    else:
        name = "hours"
    return SECONDS[unit] / SECONDS[name], name


def title(text: str, subtitle: str | list[str] = "") -> alt.TitleParams:
    return alt.TitleParams(
        labels([text])[0], subtitle=subtitle or alt.Undefined, anchor="start", frame="group", limit=WIDTH
    )


def panels(charts: Sequence[Chart], columns: int, height: int) -> Chart:
    columns = min(columns, len(charts))
    sized = [each.properties(width=(WIDTH + 40) // columns - 70, height=height) for each in charts]
    return alt.concat(*sized, columns=columns, spacing=24).resolve_scale(color="independent")


def styled(drawn: Chart) -> Chart:
    return (
        drawn.configure(font="Helvetica, Arial, Liberation Sans, sans-serif", background="white")
        .configure_view(stroke=None)
        .configure_axis(
            gridColor="#edf0f3",
            domainColor="#c5ccd3",
            tickColor="#c5ccd3",
            labelColor=GREY,
            titleColor=GREY,
            titleFontWeight="normal",
            labelFontSize=11,
            titleFontSize=12,
            labelLimit=170,
        )
        .configure_title(color=INK, fontSize=14, subtitleColor=GREY, subtitleFontSize=12)
        .configure_legend(labelFontSize=12, labelColor=INK, symbolStrokeWidth=3, labelLimit=200)
    )


@cache
def _check_address_space() -> None:
    """Without it vl-convert aborts the whole process, so try the same reservation first."""
    if sys.platform == "linux":
        try:
            mmap.mmap(-1, RESERVED_GB << 30, flags=mmap.MAP_PRIVATE, prot=0).close()
        except OSError:
            raise InputError(
                f"charts: drawing them reserves {RESERVED_GB} GB of virtual memory, though it uses little, "
                "and this process may not have so much. Lift the limit that `ulimit -v` shows."
            ) from None


def as_svg(drawn: Chart) -> str:
    _check_address_space()
    return vl_convert.vegalite_to_svg(drawn.to_dict(validate=False), allowed_base_urls=[])


def as_picture(drawn: Chart, path: Path) -> bytes:
    """PNG or SVG, by the path's ending."""
    if path.suffix.lower() == ".svg":
        return as_svg(drawn).encode()
    _check_address_space()
    return vl_convert.vegalite_to_png(drawn.to_dict(validate=False), scale=2, allowed_base_urls=[])


def inline(drawn: Chart) -> Markup:
    """SVG for a page. Vega has escaped its text; its ids must not clash with another chart's."""
    svg = re.sub(r'(<clipPath id="|clip-path="url\(#)', rf"\g<1>c{next(_svg_numbers)}", as_svg(drawn))
    # Outlines come with 15 decimals of a pixel, of which two are plenty.
    svg = re.sub(r' d="M[^"<]*"(?=[^<]*>)', lambda path: re.sub(r"(\.\d\d)\d+", r"\1", path[0]), svg)
    # A label on every point would be most of the page's size; each figure has a caption instead.
    return Markup(re.sub(r' (aria-label|aria-roledescription|role)="[^"<]*"(?=[^<]*>)', "", svg))
