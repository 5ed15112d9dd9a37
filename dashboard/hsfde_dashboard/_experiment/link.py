"""An experiment as the query of a link, and back. Links are untrusted."""

import base64
import zlib
from collections.abc import Callable, Mapping
from urllib.parse import parse_qsl, urlencode

import hsfde
from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment.base import CUSTOM, VIEW_SETTINGS, BaseExperiment
from hsfde_dashboard._experiment.snapshot import RUN_SETTINGS, Snapshot

LINK_FORMAT = 4  # A link says the oldest format that can hold its model and settings.
_SINCE_FORMAT_3 = ("weak", "about", "across", "up", "quantity")
_MOST_LEFT_OUT = 30  # Each try reads the model again, while the server waits.


def _fit_range(text: str, key: str) -> tuple[float, ...]:
    ends = tuple(hosting.fields.number(end, key) for end in text.split("~"))
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ModelError("give the lowest and the highest k, as in 10~14.", key)
    return ends


_READERS: dict[str, Callable[[str, str], object]] = {
    **dict.fromkeys(RUN_SETTINGS, hosting.read_setting),
    **dict.fromkeys(["r", "q", "tolerance"], hosting.fields.positive),
    "fit": _fit_range,
    "path": lambda text, key: hosting.fields.whole(text, key, least=0),
    **dict.fromkeys(["weak", "state", "term", "about", "across", "up", "quantity"], hosting.fields.text),
    "time": hosting.fields.number,
}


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


def to_query(snapshot: Snapshot) -> dict[str, str]:
    needed = (
        hosting.format_needed(snapshot.source, snapshot.base),
        hosting.format_of_run(snapshot.run_settings),
    )
    query = {"v": str(max(needed)), "model": snapshot.example}
    if snapshot.example == CUSTOM or snapshot.source != hosting.source_of(snapshot.example):
        query["text"] = pack(snapshot.source)
    values = {"r": snapshot.r} | snapshot.run_settings | dict(snapshot.moved)
    shown = {key: getattr(snapshot, key) for key in VIEW_SETTINGS}
    values |= {key: value for key, value in shown.items() if value != BaseExperiment.param[key].default}
    for key, value in values.items():
        query[key] = "~".join(str(item).removesuffix(".0") for item in hosting.fields.listed(value))
    return query | ({"v": "3"} if values.keys() & _SINCE_FORMAT_3 else {})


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
    knobs, values = [knob.key for knob in experiment.sliders], {}
    for key, text in rest.items():
        with hosting.noting(problems):
            if key not in _READERS and key not in knobs:
                raise hosting.unknown("setting", key, [*_READERS, *knobs])
            values[key] = _READERS.get(key, hosting.fields.number)(text, key)
    # Values may be valid only together, as T and Δ can be. So try all, then all but one, then each.
    for left_out in [None, *list(values)[:_MOST_LEFT_OUT]]:
        if not _attempt(experiment, {key: value for key, value in values.items() if key != left_out}):
            values = {key: value for key, value in values.items() if key == left_out}
            break
    return problems + [why for key, value in values.items() for why in _attempt(experiment, {key: value})]


def _attempt(experiment: BaseExperiment, changes: dict[str, object]) -> list[str]:
    """Make the changes. If they leave the experiment invalid, undo them and say why."""
    names = {knob.key: knob.name for knob in experiment.sliders}
    settings = {key: value for key, value in changes.items() if key not in names}
    knobs = {names[key]: value for key, value in changes.items() if key in names}
    parts = [(experiment, settings), (experiment.knobs, knobs)]
    before = [(owner, {name: getattr(owner, name) for name in values}) for owner, values in parts]
    problems: list[str] = []
    for owner, values in parts:
        owner.param.update(values)
    with hosting.noting(problems):
        _ = experiment.snapshot().settings
    for owner, values in before if problems else []:
        owner.param.update(values)
    return problems
