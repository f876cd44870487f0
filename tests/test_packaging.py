import ast
import shutil
import sys
import zipfile

import pytest

from support import REPOSITORY, shell

LAYERS = ["model", "firmware_tables", "hw", "sim", "cli"]


def test_the_wheel_holds_every_source_and_data_file(tmp_path):
    for name in LAYERS:
        shutil.copytree(REPOSITORY / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {f"stochwire/{path.relative_to(tmp_path)}" for path in tmp_path.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(REPOSITORY / name, tmp_path)
    shell(
        sys.executable,
        "-c",
        "from setuptools import build_meta; build_meta.build_wheel('dist')",
        cwd=tmp_path,
    )
    [wheel] = (tmp_path / "dist").glob("*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("stochwire/")} == expected


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_only_from_those_below(layer):
    banned = set(LAYERS[LAYERS.index(layer) + 1 :]) | ({"amaranth"} if layer in LAYERS[:2] else set())
    for path in (REPOSITORY / layer).rglob("*.py"):
        imports = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        assert not {(node.module or "").split(".")[0] for node in imports} & banned, path
