"""One word for one thing."""

import ast
from collections import Counter

from support import ROOT


def test_no_two_classes_of_the_source_share_a_name():
    files = [path for package in ("sbr_abm", "analysis") for path in (ROOT / package).rglob("*.py")]
    nodes = (node for path in files for node in ast.parse(path.read_text(encoding="utf-8")).body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
