"""Remarks keep their codes and numbers wherever a result goes."""

import ast
import json
import pickle
from collections import Counter
from pathlib import Path

import pytest

import hsfde
from hsfde._remarks import Listed, note, remarks_of
from hsfde._studies.fates import without_step_advice

CUBIC = hsfde.loads("dx = c x^3 dt + dB\nx(0) = 1\nc = 5")
QUICK = {"T": 1.01, "dt": 1 / 16, "paths": 8, "check_step": False}


def by_code(result):
    return {remark.code: remark for remark in remarks_of(result)}


def test_a_saved_result_keeps_codes_and_numbers(tmp_path):
    run = hsfde.simulate(CUBIC, **QUICK)
    hsfde.save(run, tmp_path / "run.nc")
    moved, blown = remarks_of(hsfde.load_result(tmp_path / "run.nc"))
    assert moved == ("t-moved", run.attrs["notes"], False, {"T": 1})
    assert blown[:3] == ("blown-up", run.attrs["warnings"], True)
    assert blown.values["share.count"] == 8 * run.nonfinite_share > 0
    assert f"{without_step_advice(blown)} Try a smaller dt." == blown.words
    assert without_step_advice(moved) == moved


def test_a_result_of_an_older_release_has_its_words_without_codes():
    old = hsfde.load_result(Path(__file__).parents[2] / "fixtures" / "format-3-stability.nc")
    found = remarks_of(old)
    assert [str(r) for r in found] == [*old.attrs["notes"].splitlines(), *old.attrs["warnings"].splitlines()]
    assert {remark.code for remark in found} == {""}


def test_a_sweep_keeps_the_codes_of_its_cells():
    found = by_code(hsfde.sweep("simulate", CUBIC, {"c": [-1, 5, 9]}, **QUICK))
    own = by_code(hsfde.simulate(CUBIC, **QUICK))
    assert found["t-moved"] == own["t-moved"]
    assert found["blown-up"].values == own["blown-up"].values | {"cells": 2}


def test_a_sweep_sums_up_only_remarks_that_differ_in_their_numbers():
    grid = hsfde.sweep("stability", "dx = c x dt\nx(0) = 1\nc = 1", {"c": [-1, -2, -3, 1, 2]}, T=8, dt=2**-7)
    verdicts = [remark.values for remark in remarks_of(grid) if remark.code == "verdict"]
    assert [(values["paths.verb"], values["cells"]) for values in verdicts] == [("dies out", 3), ("grows", 2)]


def test_text_stays_text_and_clauses_keep_their_numbers():
    remark = note(
        "outer", "{name} at {where}", name="{x}", where=note("inner", "{ks:g}", ks=Listed([1.0, 2.5]))
    )
    assert remark.words == "{x} at 1, 2.5"
    assert json.loads(json.dumps(remark.values)) == {"name": "{x}", "where": "inner", "where.ks": [1, 2.5]}


def test_the_step_check_names_its_cause():
    stiff = by_code(hsfde.simulate("dx = -500 x dt\nx(0) = 1", T=1, dt=1 / 16))["step-too-long"]
    assert (stiff.values["cause"], stiff.values["cause.time"]) == ("stiff", pytest.approx(1 / 500))


def test_a_diverging_history_has_a_code():
    with pytest.raises(hsfde.ModelError) as refusal:
        hsfde.simulate(hsfde.load("edge").replace(r=2), k="inf", paths=1)
    assert pickle.loads(pickle.dumps(refusal.value)).code == "diverges"


def test_no_two_remarks_share_a_code():
    """A sweep would sum them up as one."""
    codes = Counter()
    for file in (Path(hsfde.__file__).parent / "_studies").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            match node:
                case ast.Call(
                    ast.Name("note" | "warning" | "say") | ast.Attribute(attr="note" | "warn"),
                    [ast.Constant(code), *_],
                ):
                    codes[code] += 1
    assert codes["verdict"] == codes["cuts-at-floor"] == max(codes.values()) == 1
