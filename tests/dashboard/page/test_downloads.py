import csv
import runpy
import subprocess
import sys
from xml.etree import ElementTree

import xarray as xr

import hsfde
from hsfde_dashboard._experiment.link import pack
from tests.dashboard.expected import OWN, VOLATILITY, run


def test_downloads(session, tmp_path):
    page = session("paths=20&k=1&parameters.rate=2")
    expected = run(VOLATILITY.replace(rate=2), k=1, paths=20)
    page.reads("rate", "λ = 8.00")
    page.click("Download")
    xr.testing.assert_equal(hsfde.load_result(page.download("NetCDF", tmp_path)), expected)
    xr.testing.assert_equal(runpy.run_path(page.download("Python", tmp_path))["result"], expected)
    xr.testing.assert_equal(run(hsfde.load(page.download("Model", tmp_path))), expected)
    rows = csv.DictReader(page.download("CSV", tmp_path).read_text().splitlines())
    assert [float(row["x.x"]) for row in rows] == expected.x.values.ravel().tolist()
    svg = page.download("SVG", tmp_path).read_text()
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert "Path 0" in svg
    assert "Error against k" in svg
    assert page.download("PDF", tmp_path).read_bytes().startswith(b"%PDF")

    page.choose("Paths, at the plotted times", "Error against k")
    cut = hsfde.load_result(page.download("NetCDF", tmp_path))
    xr.testing.assert_equal(runpy.run_path(page.download("Python", tmp_path))["result"], cut)
    page.shows("overview.cut", "error", cut.error[~cut.at_floor])

    names = "error-in-k.nc error-in-k.py model.toml overview.pdf overview.svg paths.csv paths.nc paths.py"
    assert sorted(file.name for file in tmp_path.iterdir()) == [f"volatility-{n}" for n in names.split()]
    script = tmp_path / "volatility-paths.py"
    assert "0.03125" not in script.read_text("utf-8")  # the second of the 321 times
    assert b"time: 321" in subprocess.check_output([sys.executable, script.name], cwd=tmp_path)


def test_a_figure_stands_alone(session, tmp_path):
    page = session("paths=20&k=1&seed=7")
    page.reads("rate", "λ = 6.00")
    page.click("Pin")
    page.nudge("rate", 20)
    page.reads("rate", "λ = 8.00")
    page.click("Download")
    svg = page.download("SVG", tmp_path).read_text("utf-8")
    expected = ["Functional volatility: λ = 8.00", "Moved: rate = 2", "pinned: rate = 1, λ = 6.00", "dx = "]
    for words in [*expected, "T = 10, k = 1, Δ = 2⁻⁶, paths = 20, seed = 7"]:
        assert words in svg
    pdf = page.download("PDF", tmp_path).read_bytes()
    assert b"/CIDFontType2" in pdf
    assert b"/Type3" not in pdf


def test_a_title_stays_text_on_a_figure(session, tmp_path):
    text = hsfde.dumps(hsfde.loads(OWN).replace(title="$\\frac$ --> <b>"))  # Typeset, it would not parse.
    page = session(f"paths=20&text={pack(text)}")
    page.says("full-memory twin")
    page.click("Download")
    svg = page.download("SVG", tmp_path).read_text("utf-8")
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert "$\\frac$" in svg
