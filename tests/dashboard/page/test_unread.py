"""What a model holds and nothing reads is said once, wherever the user is."""

import pytest

import hsfde
from hsfde_cli import main
from hsfde_dashboard import plot
from hsfde_dashboard._experiment.link import pack
from hsfde_dashboard._tabs import TABS

READ = "dx = -a x(t - 0.5) dt + 0.2x dB\na = 1\nx(0) = 1\n"
UNREAD = READ + "b = 2\nf(y) = y^2\n"
WARNINGS = ["Nothing reads the parameter b.", "Nothing reads the definition of f(y)."]


def counts(text):
    return [text.count(words) for words in WARNINGS]


def settled(page):
    """Its text, once the open tab has all its results."""
    page.settle()
    return page.text()


@pytest.mark.parametrize("tab", [key for key, tab in TABS.items() if tab.listed])
def test_every_tab_says_it_once(session, tab):
    page = session(f"text={pack(UNREAD)}&paths=8&T=1&up=none&tab={tab}")
    assert counts(settled(page)) == [1, 1] and not page.errors()


@pytest.mark.parametrize("settings", ["tab=memory", "tab=step&weak=nothing"])
def test_it_is_said_where_no_result_says_it(session, settings):
    page = session(f"text={pack(UNREAD.replace('x(t - 0.5)', 'x'))}&paths=8&T=1&{settings}")
    assert counts(settled(page)) == [1, 1]


def test_a_draft_says_it_and_a_mended_text_does_not(session):
    page = session(f"text={pack(READ)}&paths=8&T=1&tab=model")
    page.write_model(UNREAD)
    assert counts(page.text()) == [1, 1]
    page.click("Apply")
    assert counts(settled(page)) == [1, 1]
    page.click("Paths")
    assert counts(settled(page)) == [1, 1]
    page.click("Model")
    page.write_model(READ + "b = 2\n")  # an equal model, since a definition is no part of what runs
    page.click("Apply")
    page.click("Paths")
    assert counts(settled(page)) == [1, 0]


@pytest.mark.parametrize("options", [[], ["--vary", "a=1,2"], ["--set", "a=2", "--study", "step"]])
def test_the_command_line_says_it_once(capsys, options):
    assert main(["run", UNREAD, "--paths", "8", "--T", "1", *options]) == 0
    assert counts(capsys.readouterr().err) == [1, 1]


def test_a_sweep_and_its_plot_say_it_once():
    with pytest.warns(hsfde.ResultWarning) as raised:
        result = hsfde.sweep("simulate", UNREAD, {"a": [1, 2]}, paths=8, T=1)
        plot(result)
    assert counts(result.attrs["warnings"]) == counts("".join(str(each.message) for each in raised)) == [1, 1]
