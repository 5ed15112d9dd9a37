"""The compile cache, seen from new processes."""

import os
import subprocess
import sys

import pytest

from hsfde._solver.codegen.loop import Loop, Writes
from hsfde._solver.codegen.values import as_value
from hsfde._solver.codegen.vector.backend import Generated
from hsfde._solver.stages import compiler
from hsfde._solver.stages.stage import Rows

SCRIPT = """
import hsfde, sys
from numba.core.ccallback import CFunc
compiles, original = [], CFunc._compile_uncached
CFunc._compile_uncached = lambda self: compiles.append(1) or original(self)
model = hsfde.loads("[state.x]\\ndrift = '-x'\\nhistory = 1")
run = hsfde.simulate(model, T=1, dt=0.5, paths=1, check_step=False)
assert run.x[0, -1, 0] == 0.25
assert not {"panel", "bokeh", "holoviews"} & sys.modules.keys()
print(len(compiles))
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


def start(folder):
    environment = os.environ | {"HSFDE_CACHE_DIR": str(folder)}
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT], env=environment, stdout=subprocess.PIPE, text=True
    )


def compiles(process):
    output = process.communicate()[0]
    assert process.returncode == 0
    return int(output)


def test_two_writers_then_reuse_then_damage(tmp_path):
    assert max(map(compiles, [start(tmp_path), start(tmp_path)])) > 0
    assert compiles(start(tmp_path)) == 0
    emptied, flipped, *_ = (tmp_path / "kernels").iterdir()
    emptied.write_bytes(b"")
    flipped.write_bytes(flipped.read_bytes()[:2000] + b"\xff" * 64 + flipped.read_bytes()[2064:])
    assert compiles(start(tmp_path)) == 2
    assert compiles(start(tmp_path)) == 0


@posix
def test_private_read_only_and_untrusted_folders(tmp_path):
    everything, folder = compiles(start(tmp_path)), tmp_path / "kernels"
    assert folder.stat().st_mode & 0o777 == 0o700
    folder.chmod(0o500)
    assert compiles(start(tmp_path)) == 0
    folder.chmod(0o777)
    assert compiles(start(tmp_path)) == everything


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert compiles(start(tmp_path / "file")) > 0


def test_the_cache_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setenv("HSFDE_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiler, "CACHE_ENTRIES", 2)
    for number in range(4):
        compiler.compiled(Generated(loop=Loop(Writes({0: as_value(number)})), work=Rows(0)))
    assert len(list((tmp_path / "kernels").iterdir())) == 2


def test_a_disabled_compiler_is_named(tmp_path):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "HSFDE_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "hsfde_dashboard", "run", "edge"]
    process = subprocess.run(command, env=environment, capture_output=True, text=True)
    (line,) = process.stderr.splitlines()
    assert process.returncode == 1 and line.startswith("hsfde: NUMBA_DISABLE_JIT: ") and "Unset" in line
