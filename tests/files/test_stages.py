"""The reader's stages import one way."""

import ast
from pathlib import Path

import divrate.files

ORDER = ["values", "options", "formats", "layout", "selection", "reading", "coulter"]
ORDER += ["table", "lookup"]


def test_a_stage_imports_only_from_those_before_it():
    root, imports = Path(divrate.files.__file__).parent, set()
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        home = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("divrate.files"):
                targets = node.module.split(".")[2:3] or [name.name for name in node.names]
                imports |= {(home, target) for target in targets}
    assert ("reading", "selection") in imports
    assert [pair for pair in imports if ORDER.index(pair[1]) > ORDER.index(pair[0])] == []
