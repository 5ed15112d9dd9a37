"""What is imported is declared, and a Python that cannot work is named."""

import ast
import json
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


def test_the_editors_bundle_is_of_the_pinned_versions_and_its_lock_holds_no_address():
    lock = (tasks.ROOT / "tools/web/package-lock.json").read_text("utf-8")
    licences = tasks.ROOT / "dashboard/hsfde_dashboard/_widgets/web/codemirror-licence.txt"
    bundled = dict(re.findall(r"(?m)^(\S+) (\d+\.\d+\.\d+)$", licences.read_text("utf-8")))
    pinned = {name: json.loads(lock)["packages"][f"node_modules/{name}"]["version"] for name in bundled}
    assert "@codemirror/view" in bundled and bundled == pinned, "Run `make editor`."
    assert "://" not in lock, 'Remove the "funding" entries that npm has added.'


@pytest.mark.parametrize("may_install", [True, False])
def test_missing_browsers_come_from_debian_where_that_is_allowed(may_install, monkeypatch):
    commands = []
    monkeypatch.delenv("HSFDE_BROWSER", raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(tasks, "may_install_from_debian", lambda: may_install)
    monkeypatch.setattr(tasks, "run", lambda *command: commands.append(" ".join(command)))
    tasks.install_browsers("chromium", "firefox", "webkit")
    debian, playwright = (
        "chromium firefox-esr webkit2gtk-driver xvfb",
        "playwright install --with-deps chromium",
    )
    assert commands[-1].endswith(debian if may_install else playwright)


@pytest.mark.parametrize(("may_install", "source"), [(True, "apt-get install"), (False, "pip install")])
def test_node_is_installed_once_and_only_for_the_tasks_that_need_it(may_install, source, monkeypatch):
    def run(*command):
        commands.append(" ".join(command))

    def which(program):
        return program if program != "npm" or any(source in command for command in commands) else None

    commands = []
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(tasks.shutil, "which", which)
    monkeypatch.setattr(tasks, "may_install_from_debian", lambda: may_install)
    monkeypatch.setattr(tasks, "install", lambda extra: None)
    monkeypatch.setattr(tasks, "run", run)
    tasks.main("serve")
    tasks.main("test")
    assert len(commands) == 2
    assert tasks.find_npm() == tasks.find_npm() == "npm"
    assert sum(source in command for command in commands) == 1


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
