"""Filling a template and saving it as one HTML file."""

import hashlib
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from analysis.common.files import check_output, output_path
from analysis.common.table import cell_words
from analysis.figures import wording
from analysis.log.folder import RunFolder

# Okabe and Ito's colours, which stay distinct under every common kind of colour blindness.
PALETTE = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#555555"]


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "assets"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals.update(words=wording, cell_words=cell_words)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def render(template: str, **values: Any) -> str:
    """A path that is not UTF-8 is spelt out."""
    return _templates().get_template(template).render(values).encode(errors="backslashreplace").decode()


def destination(
    run: RunFolder, kind: str, out: str | os.PathLike[str] | None, overwrite: bool
) -> tuple[Path, str]:
    """Where a page goes, and its mark. Unasked, it replaces only the same page of the same run."""
    fingerprint = hashlib.sha256("".join(file.sha256 for file in run.manifest.files).encode()).hexdigest()
    path = output_path(out or run.path / f"{kind}.html")
    mark = f"sbr-abm {kind} {fingerprint[:16]}"
    if not overwrite and os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a long name)
        with suppress(OSError), path.open("rb") as file:
            overwrite = (mark if out else f"sbr-abm {kind} ").encode() in file.read(400)
    return check_output(path, overwrite, run.inputs()), mark
