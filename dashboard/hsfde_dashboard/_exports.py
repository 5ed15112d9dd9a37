"""Files for a visitor to take away."""

import tempfile
from pathlib import Path

import xarray as xr

import hsfde
from hsfde_dashboard._scene import RUN_SETTINGS, Request, Scene


def model_text(scene: Scene) -> str:
    """The model as the sliders stand, with the current settings as its [run] table."""
    return hsfde.dumps(scene.model.replace(**{f"run.{key}": getattr(scene, key) for key in RUN_SETTINGS}))


def data_file(result: xr.Dataset, suffix: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"result.{suffix}")
        hsfde.save(result, path)
        return path.read_bytes()


def snippet(request: Request) -> str:
    """Python that makes the same call. The model's text goes in through repr, so it stays text."""
    text = "".join(f"    {line + chr(10)!r}\n" for line in hsfde.dumps(request.model).split("\n")[:-1])
    arguments = "".join(f"    {key}={value!r},\n" for key, value in request.arguments)
    return (
        f"from math import inf\n\nimport hsfde\n\nmodel = hsfde.loads(\n{text})\n"
        f"result = hsfde.{request.function}(\n    model,\n{arguments})\nprint(result)\n"
    )
