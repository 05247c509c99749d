"""How a command declares its flags, and gets them as the keywords of its public function."""

import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import typer

REQUIRED = inspect.Parameter.empty

Command = Callable[..., None]


@dataclass(frozen=True)
class Flag:
    keyword: str
    """Of the public function."""
    metavar: str | None
    help: str | None
    kind: Any = str
    _: KW_ONLY
    default: Any = None
    """With None, a flag that is not given is left out, and the function's own default holds."""
    spelt: str | None = None
    """If that is not the keyword with hyphens."""
    read: Callable[[Any], Any] | None = None
    """From what was typed to what the function takes."""

    def for_typer(self) -> Any:
        name = self.spelt or "--" + self.keyword.replace("_", "-")
        return typer.Option(name, help=self.help, metavar=self.metavar, show_default=False)


class Positional(Flag):
    def for_typer(self) -> Any:
        return typer.Argument(help=self.help, metavar=self.metavar, show_default=False)


def switch(keyword: str, help: str) -> Flag:
    return Flag(keyword, None, help, bool, default=False)


def off_switch(keyword: str, help: str) -> Flag:
    """--no-log passes log=False."""
    return Flag(keyword, None, help, bool, default=False, spelt=f"--no-{keyword}", read=lambda off: not off)


def command(*flags: Flag, json: bool = True) -> Callable[[Command], Command]:
    """The command is called with a keyword for each flag that has a value. Help lists them in this order."""
    if json:
        flags += (switch("json", "Print one JSON document."),)

    def declare(body: Command) -> Command:
        def called(**typed: Any) -> None:
            keywords = {}
            for flag in flags:
                if (value := typed[flag.keyword]) is not None:
                    keywords[flag.keyword] = flag.read(value) if flag.read else value
            body(**keywords)

        # Typer finds a command's flags in its signature, and its help in its docstring.
        parameters = [
            inspect.Parameter(
                flag.keyword,
                inspect.Parameter.KEYWORD_ONLY,
                default=flag.default,
                annotation=Annotated[flag.kind, flag.for_typer()],
            )
            for flag in flags
        ]
        called.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        called.__name__ = body.__name__
        called.__doc__ = body.__doc__
        return called

    return declare
