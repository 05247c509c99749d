"""Digests of source code, which tell whether a cache or another machine has the code that this one has."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path

PACKAGES = ("sbr_abm", "analysis")
DIGITS = 12
"""Short enough for a file's name on Windows, and far too long to match by chance."""
IMPORT = re.compile(r"^ *(?:from (\S+) )?import (\([^)]*|.*)", re.MULTILINE)
"""Enough for code that ruff has formatted. Parsing the files would add 0.2 s to every start."""
COMMENT = re.compile("#.*")


def _modules(package: str) -> dict[str, Path]:
    """The source files of a top-level package, by their dotted names."""
    spec = find_spec(package)
    return {
        ".".join((package, *path.relative_to(folder).with_suffix("").parts)): path
        for folder in (spec and spec.submodule_search_locations) or ()
        for path in Path(folder).rglob("*.py")
        if path.stem.isidentifier()  # Editors leave files such as .#state.py.
    }


def _digest(modules: Mapping[str, Path]) -> str:
    # Reading as text makes the line endings of Windows the same as any others.
    sources = [(name, modules[name].read_text(encoding="utf-8")) for name in sorted(modules)]
    return hashlib.sha256("\0".join(map("\0".join, sources)).encode()).hexdigest()[:DIGITS]


def _imported(module: str, known: Mapping[str, Path]) -> Iterator[str]:
    """Those of the known modules that this one takes a name from."""
    for source, names in IMPORT.findall(COMMENT.sub("", known[module].read_text(encoding="utf-8"))):
        source = source and resolve_name(source, module.rpartition(".")[0])
        for name in re.findall(r"[\w.*]+", names):
            whole = f"{source}.{name}" if source else name
            nearest_first = (whole, f"{whole}.__init__", source, f"{source}.__init__")
            yield from [each for each in nearest_first if each in known][:1]


@cache
def of_project() -> str:
    return _digest({name: path for package in PACKAGES for name, path in _modules(package).items()})


@cache
def with_imports(package: str) -> str:
    """Of a package, and of all in the project that it imports, however indirectly."""
    tops = {*PACKAGES, package.partition(".")[0]}
    known = {name: path for top in tops for name, path in _modules(top).items()}
    waiting = [name for name in known if name.startswith(f"{package}.")]
    found = {}
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name] = known[name]
            waiting += _imported(name, known)
    return _digest(found)
