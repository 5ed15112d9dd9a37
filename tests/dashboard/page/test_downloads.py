import csv
import runpy
import subprocess
import sys
from xml.etree import ElementTree

import xarray as xr

import hsfde
from tests.dashboard.expected import VOLATILITY, run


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
    assert "Sample paths" in svg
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
