"""Installation as a user does it, into a clean environment outside the checkout."""

import os
import subprocess
import sys
import venv

import pytest

import hsfde
from benchmarks.browser import ROOT, chromium, serving
from tests.dashboard.visit import Visit

pytestmark = pytest.mark.install


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_gallery_and_serves_the_dashboard(source, tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True).stdout

    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
        (target,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env", with_pip=True, symlinks=os.name != "nt")
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(scripts / "python", "-m", "pip", "install", target)
    assert str(tmp_path) in run(scripts / "python", "-c", "import hsfde; print(hsfde.__file__)")

    for name in hsfde.gallery():
        run(scripts / "hsfde", "run", name, "--paths", "20", "-o", "out.nc")
        assert hsfde.load_result(tmp_path / "out.nc").equals(hsfde.simulate(hsfde.load(name), paths=20))
    command = [str(scripts / "hsfde"), "serve", "edge", "--no-browser", "--port", "{port}"]
    with serving(command, cwd=tmp_path) as (address, _), chromium() as browser:
        page = Visit(browser, address).open(address)
        page.reads("rate", "λ = 1.20")
        assert page.problems == []
