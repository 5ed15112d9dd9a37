"""For the command line: all that it needs of the engine beyond the public names."""

from collections.abc import Iterable

import xarray as xr

from hsfde._catalogue import STUDIES, Declaration, Flag
from hsfde._equation import fields
from hsfde._errors import quietly
from hsfde._files.models import as_model
from hsfde._files.results import check_destination
from hsfde._formats.text import read_toml
from hsfde._limits import check_limit, page_limits
from hsfde._studies.calls import COMMON_FLAGS
from hsfde._studies.summaries import headline_table

__all__ = ["STUDIES", "Declaration", "as_model", "check_destination", "check_limit"]
__all__ += ["fields", "page_limits", "quietly", "read_toml"]

DEFAULT_STUDY = "simulate"


def flags() -> dict[str, Flag]:
    """Of all studies. Where one declares a flag again, its help is added to the earlier."""
    found = dict(COMMON_FLAGS)
    for study in STUDIES.values():
        for name, flag in study.flags.items():
            found[name] = flag._replace(help=f"{found[name].help}. {flag.help}") if name in found else flag
    return found


def summary(result: xr.Dataset) -> Iterable[str]:
    study = STUDIES.get(result.attrs["function"])
    return study.summary(result) if study and study.summary else [headline_table(result)]
