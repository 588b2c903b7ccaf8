"""What import-linter and ruff cannot check of the layout and the style."""

import ast
import pkgutil
import tomllib

import qvideo
from tests.clips import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PACKAGES = {path.parent.relative_to(ROOT / "qvideo") for path in ROOT.glob("qvideo/*/**/__init__.py")}


def test_every_package_is_installed():
    found = {".".join(["qvideo", *path.parts]) for path in PACKAGES}
    assert set(PROJECT["tool"]["setuptools"]["packages"]) == found | {
        "qvideo",
        "qvideo.presets",
        "qvideo.samples",
    }


def test_the_tests_mirror_the_packages():
    tested = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/*/**/test_*.py")}
    assert {path.as_posix() for path in tested ^ PACKAGES} == {"released"}


def test_no_module_hides_a_public_name():
    """Importing qvideo.x sets the attribute x, in place of any function of that name."""
    modules = {module.name for module in pkgutil.iter_modules(qvideo.__path__)}
    assert "render" in modules and not modules & set(qvideo.__all__)


def test_no_conditional_expression_is_inside_another():
    def conditionals(node):
        return [inner for inner in ast.walk(node) if isinstance(inner, ast.IfExp)]

    found = [
        (path, one)
        for path in ROOT.glob("qvideo/**/*.py")
        for one in conditionals(ast.parse(path.read_bytes()))
    ]
    assert found and not [f"{path}:{one.lineno}" for path, one in found if len(conditionals(one)) > 1]
