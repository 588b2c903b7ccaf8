"""What import-linter and ruff cannot check of the layout and the style."""

import ast
import pkgutil
import tomllib
from collections import Counter

import qvideo
from tests.clips import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PACKAGES = {path.parent.relative_to(ROOT / "qvideo") for path in ROOT.glob("qvideo/*/**/__init__.py")}
MODULES = {path: ast.parse(path.read_bytes()) for path in ROOT.glob("qvideo/**/*.py")}
FRAGMENT_OPENINGS = """
    it its they their this that these those what which where when whether how none
    of by with without as for from in into on at to after before and or but so if unless until
"""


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

    found = [(path, one) for path, module in MODULES.items() for one in conditionals(module)]
    assert found and not [f"{path}:{one.lineno}" for path, one in found if len(conditionals(one)) > 1]


def test_no_two_public_classes_share_a_name():
    classes = [node for module in MODULES.values() for node in module.body if isinstance(node, ast.ClassDef)]
    counts = Counter(node.name for node in classes if not node.name.startswith("_"))
    assert counts and not [name for name, count in counts.items() if count > 1]


def test_no_docstring_opens_with_a_pronoun_or_a_preposition():
    docstrings = [
        f"{text} ({path.name})"
        for path, module in MODULES.items()
        for node in ast.walk(module)
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and (text := ast.get_docstring(node))
    ]
    openings = FRAGMENT_OPENINGS.split()
    assert docstrings and not [text for text in docstrings if text.split()[0].lower() in openings]
