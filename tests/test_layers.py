"""Imports run one way, and the heavy libraries stay where they belong."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import divrate

ROOT = Path(divrate.__file__).parent
LAYERS = [
    {"_version", "common"},
    {"files", "sample", "model", "study"},
    {"gl", "likelihood", "calibration"},
    {"fit", "datasets"},
    {"comparison"},
    {"output"},
    {"cli", "notebook"},
    {"__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def test_imports_run_one_way():
    against = set()
    for path in ROOT.rglob("*.py"):
        home = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("divrate"):
                for target in node.module.split(".")[1:2] or [name.name for name in node.names]:
                    if target != home and LEVEL[target] >= max(LEVEL[home], 1):
                        against.add((home, path.stem, target))
    assert not against


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        (
            "from divrate.cli import app; app(['estimate', '--help'], standalone_mode=False)",
            {"scipy", "pandas", "matplotlib"},
        ),
        (
            "from divrate import compare, estimate, estimate_gl, simulate, solve, load",
            {"pandas", "matplotlib", "typer"},
        ),
    ],
)
def test_heavy_libraries_are_not_loaded(code, absent):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "divrate" in loaded
    assert not absent & set(loaded)


def test_every_public_name_exists():
    assert all(hasattr(divrate, name) for name in divrate.__all__)
