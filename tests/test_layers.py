"""The host's layout. import-linter holds its layers, and ruff its private attributes."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
HOST = ROOT / "seldi_openms"


def test_no_module_imports_a_private_name():
    private = [
        f"{path.relative_to(ROOT)}: {alias.name}"
        for path in HOST.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.name.startswith("_") and alias.name != "__version__"
    ]
    assert private == []


def test_each_folder_of_tests_has_its_folder_of_source():
    tests = ROOT / "tests"
    files = [path for top in ("seldi_openms", "plugins") for path in (tests / top).rglob("*.py")]
    assert files
    assert [path for path in files if not (ROOT / path.parent.relative_to(tests)).is_dir()] == []
