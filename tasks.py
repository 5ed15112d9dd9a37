"""Sets up what a task needs in .venv, then runs it. It needs only Python 3.11 or later.

    python tasks.py serve [MODEL] [OPTIONS]    open the dashboard
    python tasks.py test [PYTEST OPTIONS]      run the tests, in a browser too
    python tasks.py test-engine [OPTIONS]      run the engine's quick tests
    python tasks.py check                      run ruff, mypy and import-linter
    python tasks.py notebooks                  open the notebooks in JupyterLab
    python tasks.py benchmark [GROUPS]         print the speed ratios
    python tasks.py pictures [page|notebooks]  remake assets/, and the notebooks' stored figures

HSFDE_VENV names another folder for the environment.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

from tools.browser import ROOT, system_browser

ENVIRONMENT = ROOT / os.environ.get("HSFDE_VENV", ".venv")
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def run(*command: str) -> None:
    if status := subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(status)


def install(extra: str = "") -> None:
    if not Path(PYTHON).exists():
        venv.create(ENVIRONMENT, symlinks=os.name != "nt")
    stamp = (
        ENVIRONMENT
        / f"installed-{extra}-{hashlib.sha256((ROOT / 'pyproject.toml').read_bytes()).hexdigest()[:12]}"
    )
    if not stamp.exists():
        print("Installing. This takes a few minutes, once.", flush=True)
        # Checked here, since Ctrl-C can leave an environment that has a Python and no pip.
        if subprocess.run([PYTHON, "-m", "pip", "--version"], capture_output=True).returncode:
            run(PYTHON, "-m", "ensurepip")
        run(PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]" if extra else ".")
        stamp.touch()


def install_browser() -> None:
    """Use the system's Chromium; failing that, Debian's where we may install it, or Playwright's."""
    if system_browser():
        return
    if shutil.which("apt-get") and os.geteuid() == 0 and "Debian" in Path("/etc/os-release").read_text():
        run("apt-get", "update", "-qq")
        run("apt-get", "install", "-y", "-qq", "--no-install-recommends", "chromium")
    else:
        run(PYTHON, "-m", "playwright", "install", "--with-deps", "chromium")


def main(task: str = "", *options: str) -> None:
    # Each task's extra, whether it needs a browser, and the modules that it runs.
    tasks = {
        "serve": ("", False, ["hsfde_cli serve"]),
        "test": ("test", True, ["pytest -n logical"]),
        "test-engine": ("test", False, ["pytest -n logical -m not(slow) tests/engine"]),
        "check": ("test", False, ["ruff check .", "ruff format --check .", "mypy", "lint-imports"]),
        "notebooks": ("notebook,dask", False, ["jupyterlab notebooks"]),
        "benchmark": ("benchmark", True, ["benchmarks"]),
        "pictures": ("test", True, ["assets.make"]),
    }
    if task not in tasks or sys.version_info < (3, 11):
        sys.exit(__doc__)
    extra, needs_browser, commands = tasks[task]
    install(extra)
    if needs_browser:
        install_browser()
    for command in commands:
        # A file named on the command line is meant from where the user stands.
        paths = [str(Path(word).resolve()) if Path(word).is_file() else word for word in options]
        # import-linter cannot be run as a module.
        script = [str(Path(PYTHON).with_name(command))] if command == "lint-imports" else []
        run(*script or [PYTHON, "-m", *command.split()], *paths)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
