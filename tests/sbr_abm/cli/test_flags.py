"""A command passes its flags on by name, so no type checker sees whether its function takes them."""

import inspect
import re
from pathlib import Path

import pytest
import typer

import sbr_abm
from sbr_abm.cli.app import app

COMMANDS = typer.main.get_command(app).commands
FUNCTIONS = {"import": "import_records", "app": "serve"}
PAGE = Path(__file__).parents[3] / "docs" / "commands.md"


def keywords_of(command):
    return inspect.signature(getattr(sbr_abm, FUNCTIONS.get(command, command))).parameters


def documented_keyword(command, flag):
    """None if the page says that it has none."""
    rows = re.findall(r"^\| (`--.*?) \| (.*?) \| (none|`\w+)", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    for flags, commands, keyword in rows:
        if f"`{flag}`" in flags and (commands == "any that has it" or f"`{command}`" in commands):
            return None if keyword == "none" else keyword.lstrip("`")
    return flag.lstrip("-").replace("-", "_")


def only_in_python():
    [said] = re.findall(
        r"^These keywords have no flag:(.*?)\n\n", PAGE.read_text(encoding="utf-8"), re.M | re.S
    )
    return set(re.findall(r"`(\w+)`", said))


@pytest.mark.parametrize("command", COMMANDS)
def test_flags_and_keywords_match_as_the_docs_say(command):
    passed = set()
    for each in COMMANDS[command].params:
        if keyword := documented_keyword(command, each.opts[0]):
            assert each.name == keyword
            passed.add(keyword)
    assert passed == set(keywords_of(command)) - only_in_python()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_flag_has_the_default_of_its_keyword(command):
    keywords = keywords_of(command)
    for each in COMMANDS[command].params:
        if each.name in keywords and not each.required and each.default is not None:
            default = keywords[each.name].default
            if each.opts[0].startswith("--no-"):
                default = not default
            elif isinstance(default, tuple):
                default = ",".join(map(str, default))
            assert str(each.default) == str(default), each.name
