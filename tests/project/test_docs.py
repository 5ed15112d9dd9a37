"""The examples in the README and the docs run, and their tables are true."""

import re
import shlex

import pytest

import hsfde
import hsfde_dashboard
from hsfde._limits import LIMITS
from hsfde_cli import _parser, main
from tools.browser import ROOT

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "name", [name for name in PAGES if re.search("```(python|toml|text)|\nhsfde ", text(name))]
)
def test_examples_run(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text(name), re.DOTALL):
        if language == "python":
            exec(code, namespace)
        elif language == "toml" or (language == "text" and "=" in code and "data(" not in code):
            assert hsfde.simulate(hsfde.loads(code), paths=20).nonfinite_share == 0
        for _, *arguments in map(shlex.split, re.findall(r"(?m)^hsfde \w+ .*", code)):
            assert main(arguments) == 0 if arguments[0] == "run" else _parser().parse_args(arguments).command
    if name == "README.md":
        assert f"# {capsys.readouterr().out}" in text(name)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text(name)):
        path = PAGES[name].parent / target
        assert path.exists()
        assert not anchor or re.search(
            f"(?im)# {anchor.replace('-', ' ')}[?]?$", path.read_text(encoding="utf-8")
        )


def test_tables_match_the_code():
    rows = re.findall(r"\| `(\w+)` \| .* \| (\S+) \| (\S+) \|", text("limits.md"))
    assert {name.lower(): (float(a), float(b)) for name, a, b in rows} == {
        n: v[1:3] for n, v in LIMITS.items()
    }
    assert all(f"`{name}`" in text("model-files.md") for name in hsfde.gallery())
    assert all(name.strip("_") in text("python.md") for name in hsfde.__all__ + hsfde_dashboard.__all__)
