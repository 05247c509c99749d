"""Each page's examples, run from top to bottom in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest
import typer
from support import ROOT

from sbr_abm.cli.app import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLDERS = ("sbr_abm", "analysis", "tests", "references", "benchmarks", "constraints")


def examples(page):
    return re.findall(r"^```(sh|python|toml|csv)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def case(page):
    return pytest.param(page, id=page.name, marks=() if page.name == "README.md" else pytest.mark.slow)


@pytest.mark.parametrize("page", [case(page) for page in PAGES if examples(page)])
def test_a_pages_examples_run(page, sbr):
    names = {"__name__": "example"}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                command, _, target = re.sub(r"\s+#.*", "", line).partition(" > ")
                program, *arguments = shlex.split(command)
                ended = sbr(*arguments)
                assert (program, ended.status) == ("sbr", 0), f"{line}\n{ended.err}"
                if target:
                    Path(target).write_text(ended.out, encoding="utf-8")
        else:
            name, content = code.removeprefix("# ").split("\n", 1)
            Path(name).write_text(content, encoding="utf-8")


def commands_shown_but_not_run(page):
    """Those in `console` blocks, which need the reader's own files, take minutes, or never end."""
    blocks = re.findall(r"^```console\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("sbr ")]


@pytest.mark.parametrize("line", [line for page in PAGES for line in commands_shown_but_not_run(page)])
def test_a_command_that_is_only_shown_has_real_flags(line):
    _, name, *arguments = shlex.split(line, comments=True)
    typer.main.get_command(app).commands[name].make_context(name, arguments)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_page_is_listed_and_every_link_leads_somewhere():
    links = {
        ((page.parent / path).resolve() if path else page.resolve(), anchor)
        for page in PAGES
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))
    }
    assert {path for path, _ in links} >= {page.resolve() for page in PAGES[1:]}
    assert [path for path, _ in links if not path.exists()] == []
    assert [(path.name, anchor) for path, anchor in links if anchor and anchor not in anchors(path)] == []


def test_every_source_file_that_a_page_names_exists():
    named = {name for page in PAGES for name in re.findall(r"`([\w/-]+\.py)`", prose(page))}
    files = [path.as_posix() for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


def test_the_quick_start_has_no_comments_which_zsh_and_windows_would_take_as_arguments():
    blocks = re.findall(r"^```(?:sh|console)\n(.*?)^```", PAGES[0].read_text(encoding="utf-8"), re.M | re.S)
    assert blocks
    assert [line for block in blocks for line in block.splitlines() if "#" in line] == []
