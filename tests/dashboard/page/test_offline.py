"""What an export computes and refuses. tests/dashboard/browser/test_exported.py opens the files."""

import base64
import errno
import json
import re
import zlib
from pathlib import Path

import numpy as np
import pytest

import hsfde
from hsfde_cli import main
from hsfde_dashboard import Experiment
from hsfde_dashboard._page.job import Job
from hsfde_dashboard._page.lessons import LESSONS
from hsfde_dashboard._page.offline import scenes
from hsfde_dashboard._page.offline.figures import _column


@pytest.fixture
def computed(monkeypatch):
    """The snapshots that have been computed."""
    found, run = [], Job.__call__
    monkeypatch.setattr(Job, "__call__", lambda job, cancel: (found.append(job.snapshot), run(job, cancel)))
    return found


def parts(path):
    (packed,) = re.findall('id="parts">(.*?)<', path.read_text("utf-8"))
    return zlib.decompress(base64.b64decode(packed)).decode().splitlines()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("volatility -o missing/a.html", "its folder does not exist"),
        ("volatility -o a.pdf", "ends in .html"),
        ("", "either a model or --lesson"),
        ("volatility --lesson cut", "either a model or --lesson"),
        ("--lesson cut --paths 5", "--paths: a lesson has its own"),
        ("--lesson cutt", "Did you mean 'cut'?"),
        ("--lesson week.toml", "cannot read this lesson"),
        ("--lesson cut --slider rate=1,2", "The lesson moves: k."),
        ("volatility --slider rat", "Did you mean 'rate'?"),
        ("volatility --slider k --slider r --slider rate", "give one or two"),
        ("volatility --slider k --slider run.k", "given twice"),
        ("volatility --slider k=1,1", "at least two different values"),
        ("volatility --slider dt=0.1,-1", "dt: "),
        ("volatility --slider T=5,-1", "T: "),
        ("volatility --slider seed", "Give its values"),
        ("volatility --slider r --tab paths", "no effect on the tab 'paths'"),
        ("volatility --tab pathz", "Did you mean 'paths'?"),
        ("volatility --view pth=3", "Did you mean 'path'?"),
        ("volatility --paths 0", "paths: "),
        (
            "volatility --slider k=1:9:30 --slider rate=1:2:30",
            "900 positions, which is over the limit of 500",
        ),
        ("volatility --slider rate --tab step --paths 20000 --dt 2^-8", "lower paths or T, or raise dt"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_computed(
    options, words, tmp_path, monkeypatch, capsys, computed
):
    monkeypatch.chdir(tmp_path)
    assert main(["export", "-o", "a.html", *options.split()]) == 1
    assert words in capsys.readouterr().err
    assert (computed, list(tmp_path.iterdir())) == ([], [])


def test_a_name_with_two_meanings_must_be_spelt_out():
    snapshot = Experiment("dx = -k*x dt + dB\nx(0) = 1\nk = 2").snapshot()
    with pytest.raises(hsfde.ModelError, match=r"run\.k for the setting, or parameters\.k"):
        scenes.of_tab(snapshot, "paths", {"k": None})
    both = scenes.of_tab(snapshot, "paths", {"run.k": None, "parameters.k": None})
    assert [slider.key for slider in both.sliders] == ["k", "parameters.k"]


def test_too_large_a_file_is_foreseen_and_the_old_one_stays(tmp_path, monkeypatch, computed):
    experiment, path = Experiment("edge", paths=8), tmp_path / "a.html"
    old = experiment.export(path, {"seed": range(2)}, "paths").read_bytes()
    monkeypatch.setenv("HSFDE_PAGE_MAX_EXPORT_BYTES", str(len(old) + 200_000))
    computed.clear()
    with pytest.raises(hsfde.ModelError, match=r"about [\d.]+ MB.*fewer values"):
        experiment.export(path, {"seed": range(400)}, "paths")
    assert len(computed) == 2
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (old, [path])


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "a.html").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match=r"a\.html: cannot write it"):
        Experiment("edge").export(path, {"r": [0.1, 0.2]}, "model")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_nothing_is_written_if_every_position_fails(tmp_path):
    with pytest.raises(hsfde.ModelError, match=r"every position failed.*At rate = −1"):
        Experiment("edge").export(tmp_path / "a.html", {"rate": [-1, -2]})
    assert list(tmp_path.iterdir()) == []


def test_it_starts_from_the_experiment_and_leaves_it_alone(tmp_path, computed):
    experiment = Experiment("edge", paths=8, k=2.2, seed=5)
    experiment.knobs.a_1 = 1.5
    before = experiment.snapshot()
    experiment.export(tmp_path / "a.html", {"rate": np.array([3, 1.1])}, "memory")
    assert experiment.snapshot() == before
    assert [each.values for each in computed] == [before.values | {"parameters.rate": r} for r in (1.1, 3)]


def test_set_changes_the_model_as_in_a_run(tmp_path, computed):
    options = "edge --set generator=[[-3,3],[1,-1]] --paths 8 --slider k=1,2 --tab memory"
    assert main(["export", *options.split(), "-o", str(tmp_path / "a.html")]) == 0
    assert {each.model for each in computed} == {hsfde.load("edge").replace(generator=[[-3, 3], [1, -1]])}


def test_each_position_refines_a_default_step_and_says_so(tmp_path, computed):
    experiment = Experiment("dx = -a*x dt + 0.1 dB\nx(0) = 1\na = 0.1\nT = 1", paths=8)
    path = experiment.export(tmp_path / "a.html", {"a": [0.1, 300]}, "paths")
    steps = {each.values["parameters.a"]: each.dt for each in computed}
    assert steps[0.1] == experiment.dt > steps[300]
    assert any(json.dumps(computed[-1].step_note, ensure_ascii=False)[1:30] in part for part in parts(path))
    assert computed[-1].step_note


@pytest.mark.parametrize("name", LESSONS)
def test_each_step_of_a_lesson_offers_its_move_and_starts_where_the_page_does(name):
    planned = scenes.of_lesson(LESSONS[name], {})
    scenes.check_work(planned)
    for scene, step in zip(planned, LESSONS[name].steps, strict=True):
        tab, snapshot = scene.position(scene.start)
        assert (tab, snapshot.values) == (step.tab, step.values)
        if step.move:
            (slider,) = scene.sliders
            assert (slider.key, step.move.goal in slider.values) == (step.move.key, True)


@pytest.mark.parametrize("tab", ["overview", "paths", "cut"])
def test_default_sliders_stay_within_the_limits(tab):
    snapshot = Experiment("volatility").snapshot()
    for names in (["k"], ["k", "rate"], ["dt", "sigma_1"]):
        scene = scenes.of_tab(snapshot, tab, dict.fromkeys(names))
        scenes.check_work([scene])
        assert scene.position(scene.start) == (tab, snapshot)
        assert min(len(slider.values) for slider in scene.sliders) >= 7


@pytest.mark.parametrize("values", [[1e-200, 1e-60, 1], [1, 1e200], [1, 1 + 1e-9], [0.1, np.nan, -np.inf, 7]])
def test_numbers_are_shortened_only_where_no_plot_could_show_it(values):
    column, values = _column(np.array(values)), np.array(values)
    kept = np.frombuffer(base64.b64decode(column["bytes"]), f"<f{column['width']}").astype(float)
    np.testing.assert_allclose(kept, values, rtol=1e-6)
    np.testing.assert_allclose(kept[-1] - kept[0], values[-1] - values[0], rtol=1e-5)
