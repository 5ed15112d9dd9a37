"""An experiment as the query of a link, and back. Links are untrusted."""

import base64
import zlib
from collections.abc import Mapping
from urllib.parse import parse_qsl, urlencode

import hsfde
from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment.base import CUSTOM, BaseExperiment
from hsfde_dashboard._experiment.settings import SETTINGS, view_defaults
from hsfde_dashboard._experiment.snapshot import Snapshot

LINK_FORMAT = 4  # A link says the oldest format that can hold its model and settings.
_MOST_LEFT_OUT = 30  # values tried one by one: each try reads the model again, while the server waits


def pack(text: str) -> str:
    return base64.urlsafe_b64encode(zlib.compress(text.encode(errors="replace"), 9)).decode().rstrip("=")


def unpack(packed: str) -> str:
    try:
        inflater = zlib.decompressobj()
        data = inflater.decompress(base64.urlsafe_b64decode(packed + "==="), 4 * hosting.longest_text())
        if inflater.eof:
            return data.decode()
    except (ValueError, zlib.error):
        pass
    raise ModelError("this part of the link is cut short, damaged or too long. Copy the whole link again.")


def written(value: object) -> str:
    """A value as a link holds it, with ~ between the ends of a range."""
    items = hosting.fields.listed(value)
    return "~".join(str(item).removesuffix(".0") if isinstance(item, float) else str(item) for item in items)


def to_query(snapshot: Snapshot) -> dict[str, str]:
    values = {"r": snapshot.r} | snapshot.run_settings | snapshot.moved
    values |= {
        key: snapshot.values[key] for key, usual in view_defaults().items() if snapshot.values[key] != usual
    }
    version = max(
        hosting.format_needed(snapshot.source, snapshot.base, snapshot.run_settings),
        *(SETTINGS[key].since for key in values if key in SETTINGS),
    )
    query = {"v": str(version), "model": snapshot.example}
    if snapshot.example == CUSTOM or snapshot.source != hosting.text_of(snapshot.example):
        query["text"] = pack(snapshot.source)
    return query | {key: written(value) for key, value in values.items()}


def pack_snapshot(snapshot: Snapshot) -> str:
    return pack(urlencode(to_query(snapshot)))


def unpack_snapshot(packed: str) -> Snapshot:
    experiment = BaseExperiment()
    if problems := apply_query(experiment, dict(parse_qsl(unpack(packed)))):
        raise ModelError(problems[0])
    return experiment.snapshot()


def apply_query(experiment: BaseExperiment, query: Mapping[str, str]) -> list[str]:
    """Apply all that is valid, and return a message for each value that is not."""
    problems: list[str] = []
    rest = dict(query)
    with hosting.noting(problems):
        hosting.check_format(rest.pop("v", LINK_FORMAT), LINK_FORMAT, "link")
    with hosting.noting(problems, "model"):
        # Only gallery names: a link must never name a file on the server.
        name = hosting.fields.choice(rest.pop("model", CUSTOM), [*hsfde.gallery(), CUSTOM], "model")
        if name != CUSTOM:
            experiment.open(name)
    if "text" in rest:
        with hosting.noting(problems, "text"):
            origin = query.get("model", CUSTOM)
            experiment.load(origin if origin in hsfde.gallery() else CUSTOM, unpack(rest.pop("text")))
    keys, values = experiment.values.keys(), {}
    for key, text in rest.items():
        with hosting.noting(problems):
            if key not in keys:
                raise hosting.unknown("setting", key, keys)
            read = SETTINGS[key].read if key in SETTINGS else hosting.fields.number
            values[key] = read(text, key)
    # Values may be valid only together, as T and Δ can be. So try all, then all but one, then each.
    for left_out in [None, *list(values)[:_MOST_LEFT_OUT]]:
        if not _attempt(experiment, {key: value for key, value in values.items() if key != left_out}):
            values = {key: value for key, value in values.items() if key == left_out}
            break
    return problems + [why for key, value in values.items() for why in _attempt(experiment, {key: value})]


def _attempt(experiment: BaseExperiment, changes: dict[str, object]) -> list[str]:
    """Make the changes. If they leave the experiment invalid, undo them and say why."""
    before = experiment.values
    problems: list[str] = []
    with hosting.noting(problems):
        experiment.assign(changes)
        _ = experiment.snapshot().run
    if problems:
        experiment.assign({key: before[key] for key in changes})
    return problems
