"""Titles in Latin code pages other than Windows-1252."""

import pytest

import hsfde

pytestmark = pytest.mark.filterwarnings("error::hsfde.ResultWarning")


def title_of(title, encoding):
    return hsfde.loads(f'# x\ntitle = "{title}"\n[state.x]\ndrift = "-x"\nhistory = 1'.encode(encoding)).title


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        *[(title, "cp1250") for title in ["Růst populace", "Řízení se zpožděním", "Počet", "Model s pamětí"]],
        *[(title, "cp1250") for title in ["Równanie z pamięcią", "Przepływ", "Zmienność", "Wzrost cząstek"]],
        *[(title, "cp1250") for title in ["Késleltetett erősítő", "Jednačina", "Creşterea populaţiei"]],
        ("Nüfus artışı", "cp1254"),
    ],
)
def test_what_no_western_language_spells_is_refused(title, encoding):
    with pytest.raises(hsfde.ModelError, match=r"^line 2: .*Save it as UTF-8"):
        title_of(title, encoding)
    assert title_of(title, "utf-8") == title


def test_what_two_code_pages_could_spell_is_shown_both_ways():
    with pytest.warns(hsfde.ResultWarning, match="'Modèle'.*'Modčle'"):
        assert title_of("Modèle", "cp1252") == "Modèle"


@pytest.mark.parametrize(
    "title", ["Año pequeño", "Itô", "Größe", "Équation à mémoire", "Tillväxt på ön", "sigma³ dm³", "Equações"]
)
def test_western_titles_open_quietly(title):
    assert title_of(title, "cp1252") == title


def test_a_title_that_both_code_pages_share_is_read():
    assert title_of("Složitý systém", "cp1250") == "Složitý systém"
