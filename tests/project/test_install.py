"""Each documented way to install and start, in a clean environment outside the checkout."""

import os
import subprocess
import sys
import venv

import pytest

import hsfde
from tests.dashboard.visit import Visit
from tools.browser import ROOT, chromium, panel_serve, serving

pytestmark = pytest.mark.install
SERVE = ["--no-browser", "--port", "{port}"]


def run(*command, cwd=ROOT):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def make_serve(*options):
    return ["make", "serve", f"PYTHON={sys.executable}", f"ARGS={' '.join(options)}"]


def assert_shows_the_rate_and_follows_a_slider(command, cwd):
    with serving(command, cwd=cwd) as (address, _), chromium() as browser:
        page = Visit(browser, address).open(address)
        page.reads("rate", "λ = 6.00")
        page.nudge("rate", 20)
        page.reads("rate", "λ = 8.00")
        page.click("Model")
        assert "dx = " in page.model_text()
        assert page.problems == []


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """The environment that `make serve` finishes after a Ctrl-C. Its libraries, which take minutes
    to install, serve every test here; hsfde itself is installed anew."""
    folder = tmp_path_factory.mktemp("env")
    venv.create(folder, with_pip=False, symlinks=os.name != "nt")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HSFDE_VENV", str(folder))
        patch.setenv("PIP_COMPILE", "0")  # Only what is imported gets compiled, and once.
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        patch.delenv("PYTHONPATH", raising=False)
        assert "usage: hsfde serve" in run(*make_serve("--help"))
        yield folder / ("Scripts" if os.name == "nt" else "bin")


def test_make_serve(scripts):
    assert_shows_the_rate_and_follows_a_slider(make_serve(*SERVE), ROOT)


def test_panel_serve(scripts):
    _, _, _, *arguments = panel_serve(ROOT / "dashboard" / "app.py")
    assert_shows_the_rate_and_follows_a_slider([str(scripts / "panel"), *arguments], ROOT)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_gallery_and_serves_the_dashboard(source, scripts, tmp_path):
    python, target = scripts / "python", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(python, "-m", "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
        (target,) = tmp_path.glob("*.whl")
    run(python, "-m", "pip", "uninstall", "--yes", "hsfde")
    run(python, "-m", "pip", "install", target)
    assert str(scripts.parent) in run(python, "-c", "import hsfde; print(hsfde.__file__)", cwd=tmp_path)

    for name in hsfde.gallery():
        run(scripts / "hsfde", "run", name, "--paths", "20", "-o", "out.nc", cwd=tmp_path)
        assert hsfde.load_result(tmp_path / "out.nc").equals(hsfde.simulate(hsfde.load(name), paths=20))
    assert_shows_the_rate_and_follows_a_slider([str(scripts / "hsfde"), "serve", *SERVE], tmp_path)
