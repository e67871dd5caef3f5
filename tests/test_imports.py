"""Imports run one way, in the order of the table in docs/architecture.md."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_packages_import_only_from_those_before_them():
    order = re.findall(r"(?m)^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text())
    assert sorted(order) == sorted(
        path.parent.name for path in ROOT.glob("ldeannotate/*/__init__.py")
    )
    for index, package in enumerate(order):
        for path in (ROOT / "ldeannotate" / package).rglob("*.py"):
            depth = len(path.relative_to(ROOT / "ldeannotate").parts)
            imports = [
                node
                for node in ast.walk(ast.parse(path.read_text()))
                if isinstance(node, ast.ImportFrom)
            ]
            used = {(node.module or "").split(".")[0] for node in imports if node.level == depth}
            assert not used & set(order[index:]), path
