"""What is imported is declared, and a Python that cannot work is named."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from types import SimpleNamespace

import pytest

import tasks

PROJECT = tomllib.loads((tasks.ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
OURS = {"hsfde", "hsfde_cli", "hsfde_dashboard", "assets", "benchmarks", "tasks", "tests", "tools"}


def normalised(requirements):
    return {re.match(r"[\w.-]+", name)[0].lower().replace("_", "-") for name in requirements}


def imported(folders):
    for path in (path for folder in folders for path in (tasks.ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("folders", "extras"),
    [
        (["engine", "dashboard", "cli"], []),
        (["tests", "tools", "assets"], ["test"]),
        (["benchmarks"], ["benchmark"]),
    ],
)
def test_every_imported_package_is_declared(folders, extras):
    optional = [name for extra in extras for name in PROJECT["optional-dependencies"][extra]]
    declared = normalised(PROJECT["dependencies"] + optional)
    declared |= set(re.findall(r"\[(\w+)\]", " ".join(optional)))  # as in dask[distributed]
    sources, modules = packages_distributions(), set(imported(folders)) - OURS - sys.stdlib_module_names
    assert "numpy" in modules
    assert {name for name in modules if not normalised(sources.get(name, [name])) & declared} == set()


def test_an_old_python_is_named(monkeypatch):
    ast.parse((tasks.ROOT / "tasks.py").read_text(encoding="utf-8"), feature_version=(3, 6))
    assert PROJECT["requires-python"] == ">={}.{}".format(*tasks.OLDEST)
    monkeypatch.setattr(tasks, "sys", SimpleNamespace(version_info=(3, 9, 6), executable="py", exit=sys.exit))
    with pytest.raises(SystemExit, match=r"Python 3\.9\.6 \(py\) is too old.* 3\.11 to 3\.\d+"):
        tasks.main("serve")


def test_a_python_without_wheels_is_named_and_leaves_no_environment(tmp_path, monkeypatch):
    def without_wheels(command, **options):
        return SimpleNamespace(returncode=int("install" in command))

    monkeypatch.setattr(
        tasks, "sys", SimpleNamespace(version_info=(3, 99, 0), executable="py", exit=sys.exit)
    )
    monkeypatch.setattr(tasks, "subprocess", SimpleNamespace(run=without_wheels))
    monkeypatch.setattr(tasks, "ENVIRONMENT", tmp_path / "env")
    monkeypatch.setattr(tasks, "PYTHON", str(tmp_path / "env" / "python"))
    with pytest.raises(SystemExit, match=r"Python 3\.99\.0 \(py\) is probably too new.* 3\.11 to 3\.\d+"):
        tasks.main("serve")
    assert not (tmp_path / "env").exists()
