import pickle
import re

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import hsfde
from hsfde._files.models import source_of
from hsfde._formats.changes import with_regime_added, without_regime
from hsfde._formats.writer import to_document
from hsfde._solver.codegen.advance import advance_loop
from hsfde._solver.codegen.layout import layout_for
from hsfde._solver.schemes import SCHEMES
from tests.engine.formats.test_any_text import model_or_model_error
from tests.models import RICH, final, scalar

TEXT = source_of("volatility")
MODEL = hsfde.loads(TEXT)


@pytest.mark.parametrize(
    "model", [*map(hsfde.load, hsfde.gallery()), hsfde.loads(RICH)], ids=lambda m: m.title
)
def test_a_model_is_a_value_that_survives_its_file(model):
    assert hsfde.loads(hsfde.dumps(model)) == model == pickle.loads(pickle.dumps(model))
    assert hash(model.replace()) == hash(model)
    with pytest.raises(AttributeError):
        model.r = 1


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.text(), st.floats(-1e200, 1e200), st.floats(1e-9, 1e9), st.integers(0, 2**63 - 1))
def test_random_values_and_titles_round_trip(title, sigma, rate, seed):
    model = MODEL.replace(title=title, sigma=sigma, generator=[[-rate, rate], [0, 0]], **{"run.seed": seed})
    assert hsfde.loads(hsfde.dumps(model)) == model
    assert (model.title, model.parameters["sigma"], dict(model.run)["seed"]) == (title, sigma, seed)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = TEXT.replace("x^2", "x²").replace("sigma*v", "sigma·v").replace("Functional", "Itô’s")
    (tmp_path / "m.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    assert hsfde.load(tmp_path / "m.toml") == MODEL.replace(title="Itô’s volatility")


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        *[(title, "cp1251") for title in ["Модель волатильности", "Ток", "Модель SIR з пам’яттю"]],
        *[(title, "gbk") for title in ["随机波动率模型", "模型", "SIR模型"]],
        *[(title, "cp949") for title in ["변동성 모형", "모델", "SIR 문서"]],
        ("確率モデル", "cp932"),
        ("隨機模型", "cp950"),
        ("Μοντέλο", "cp1253"),
    ],
)
def test_another_code_page_is_named_not_garbled(title, encoding):
    text = TEXT.replace("Functional volatility", title)
    with pytest.raises(hsfde.ModelError, match=r"^line 2: .*another encoding.*Save it as UTF-8"):
        hsfde.loads(text.encode(encoding))
    assert hsfde.loads(text.encode()).title == title


@pytest.mark.parametrize(
    "title",
    [
        *[
            "Équation à mémoire : «\xa0été\xa0»",
            "Equação",
            "EQUAÇÃO",
            "Größe „Übergang“",
            "¿Él? ¡Sí!",
            "È così",
        ],
        *["Jäääär", "Þýðing á því", "Økologi på øy (ÅÅÅÅ)", "5 µm², ±½°, 3 Å²", "———— é ————", "x²·y³ × ½"],
    ],
)
def test_western_titles_open(title):
    assert hsfde.loads(TEXT.replace("Functional volatility", title).encode("cp1252")).title == title


def test_comments_in_another_code_page_do_no_harm():
    assert hsfde.loads(f"# Модель волатильности\n{TEXT}".encode("cp1251")) == MODEL


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[state.x]\ndrift", "[State.x]\nDRIFT"),
        ('kind = "exponential"', 'Kind = "Exponential"'),
        ('"truncated"', '"ｔｒｕｎｃａｔｅｄ"'),
        ('"exp(u)"', '"exp(t)"'),
        ("format = 1", "format = 2"),
        ("T = 10", 't = "10"'),
        ('"2^-6"', '"1/64"'),
        ("r = 0.2", "r = .2"),
        ("r = 0.2", "r\u00a0=\u00a0'1/5'"),
        ("[[-1, 1], [2, -2]]", '[[−1, "1"], [2, "–2"]]'),
        ('"exp(u)"', "“exp(u)”"),
        ('"sigma*v"', '"σ v"'),
        ("b*x - c*x^3", "b·x − c x³"),
        ("format = 1", 'format = "1"'),
        ('of = "x^2"', 'of = "x**2"\nnormalize = False'),
    ],
)
def test_other_ways_to_type_the_same_model(old, new):
    assert old in TEXT
    assert hsfde.loads(TEXT.replace(old, new)) == MODEL


@pytest.mark.parametrize("gap", ["", " ", " " * 30, "\t" * 12])
def test_aligned_keys_keep_their_case(gap):
    text = f'[parameters]\nTrue{gap}= 2\n[state.Inf{gap}]\ndrift = "True"\n[run]\nk{gap}={gap}Inf{gap}\n'
    run = hsfde.simulate(hsfde.loads(text), T=1, paths=1)
    assert (run.x.sel(state="Inf", time=1), run.attrs["k"]) == (2, np.inf)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("```toml\n", "```"),
        ("\n  ```` TOML \r\n", "  ````\n\n"),
        ("~~~\n", "~~~\n"),
        ("```{toml}\n", "```\n```toml\n```"),
        ("```", "```"),
    ],
)
def test_a_markdown_fence(before, after):
    assert hsfde.loads(before + TEXT + after) == MODEL
    with pytest.raises(hsfde.ModelError) as caught:
        hsfde.loads(before + TEXT.replace("r = 0.2", "r = -1") + after)
    assert caught.value.line == before.count("\n") + 4


def test_a_fence_drops_nothing_else():
    about = "```python\nrun()\n```\n"
    assert hsfde.loads(f'```toml\nabout = """\n{about}"""\n[state.x]\n```').about == about
    assert hsfde.loads("```r = 3\n[state.x]```").r == 3
    with pytest.raises(hsfde.ModelError, match=r"line 1: .*start its line with #"):
        hsfde.loads(f"Here's the model:\n```toml\n{TEXT}```")


def test_greek_keys():
    model = hsfde.loads(TEXT.replace("sigma = [", "σ = ["))
    assert model.replace(sigma=2).parameters["σ"] == 2
    assert hsfde.loads(hsfde.dumps(model)) == model
    np.testing.assert_array_equal(final(model, 1), final(MODEL, 1))


@pytest.mark.parametrize(
    ("old", "new", "key", "fix"),
    [
        ('drift = "a', 'drfit = "a', "state.x.drfit", "Did you mean 'drift'"),
        ("[switching]", "[swiching]", "swiching", "Did you mean 'switching'"),
        ("sigma*v", "sigmma*v", "state.x.diffusion", "Did you mean 'sigma'"),
        ('"exponential"', '"exponental"', "memory.v.measure.kind", "Did you mean 'exponential'"),
        ('rate = "rate"', 'rat = "rate"', "memory.v.measure.rat", "Did you mean 'rate'"),
        ('rate = "rate"', "rate = -1", "memory.v.measure.rate", "above 0"),
        ('rate = "rate"', 'rate = "a"', "memory.v.measure.rate", "same in all regimes"),
        ('rate = "rate"', "rate = 1, weight = 0.5", "memory.v.measure", "mass is 0.5.*normalize"),
        ('"exponential", rate = "rate"', '"density", pdf = "exp(2u)"', "memory.v.measure", "mass is 0.5"),
        (
            '"exponential", rate = "rate"',
            '"density", pdf = "exp(-u)"',
            "memory.v.measure.pdf",
            r"like exp\(u\)",
        ),
        ('"exponential", rate = "rate"', '"density", pdf = "1/(1-u)"', "memory.v.measure.pdf", "infinite"),
        (
            '"exponential", rate = "rate"',
            '"density", pdf = "u*exp(u)"',
            "memory.v.measure.pdf",
            "not negative",
        ),
        ('"exponential", rate = "rate"', '"gamma", rate = 1', "memory.v.measure.shape", "missing"),
        ('"x^2"', '"x*a"', "memory.v.of", "cannot be used here"),
        ("[2, -2]]", "[2, -3]]", "switching.generator", "row 2 sums to -1.*diagonal entry to -2"),
        ("[[-1, 1], [2, -2]]", "[[0.9, 0.1], [0.2, 0.8]]", "switching.generator", "transition probabilities"),
        ("[[-1, 1], [2, -2]]", "[[1, -1], [2, -2]]", "switching.generator", "off the diagonal"),
        ("[[-1, 1], [2, -2]]", "[[-1, 1]]", "switching.generator", "square"),
        ("start = 1", "start = 0", "switching.start", "from 1 to 2"),
        ("b = [4, 3]", "b = [4, 3, 2]", "parameters.b", "length 3.*regimes is 2"),
        ('"sigma*v"', '["v"]', "state.x.diffusion", "length 1.*regimes is 2"),
        ('"exp(u)"', '"exp(-0.3u)"', "state.x.history", "outside C_r.*Raise r"),
        ('"exp(u)"', '"exp(u^2)"', "state.x.history", "outside C_r"),
        ('"exp(u)"', '"sqrt(1 + u)"', "state.x.history", "not finite at u = -1.01"),
        ('"exp(u)"', '"1/(1 + u)"', "state.x.history", "not finite at u = -1"),
        ('"exp(u)"', '"exp(x)"', "state.x.history", "use only the past time u"),
        ("c*x^3", "x(t+1)", "state.x.drift", "future"),
        ("c*x^3", "9^9^9*x", "state.x.drift", "not finite"),
        ('"2^-6"', "-0.3", "run.dt", "above 0"),
        ('"2^-6"', "1/64", "dt", "in quotes"),
        ("r = 0.2", "r = 0,2", "r", "decimal comma"),
        ("r = 0.2", 'r = "0,2"', "r", "decimal"),
        ("format = 1", "format = 5\nnovelty = 1", "format", "Upgrade"),
        ("a = [1, 2]", "t = [1, 2]", "parameters.t", "Rename"),
        ("[memory.v]", "[memory.a]", "memory.a", "taken by parameters.a"),
        ("[state.x]", '[state."=1+1"]', "state.=1+1", "not a name"),
        ('"monotone"', '"monotonic"', "theory.assumes", "Did you mean 'monotone'"),
    ],
)
def test_mistakes_give_key_line_and_fix(old, new, key, fix):
    with pytest.raises(hsfde.ModelError, match=fix) as caught:
        hsfde.loads(TEXT.replace(old, new))
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    assert str(caught.value).startswith(f"line {line}, {key}: ")


def test_the_line_of_a_mixture_part():
    part = '[[memory.m.measure]]\nkind = "dirac"\nweight = 0.5\nlag = {}\n'
    with pytest.raises(hsfde.ModelError, match=r"line 11, memory\.m\.measure\.2\.lag"):
        hsfde.loads('[state.x]\n[memory.m]\nof = "x"\n' + part.format(1) + part.format(-1))


def test_normalize():
    doubled = scalar(
        "-m", history="cos(u)", measure='{ kind = "density", pdf = "2exp(u)", normalize = true }'
    )
    plain = scalar("-m", history="cos(u)", measure='{ kind = "exponential", rate = 1 }')
    assert final(doubled, 2, paths=1) == pytest.approx(final(plain, 2, paths=1), abs=1e-12)


def test_users_names_win_and_stay_out_of_the_code():
    names = ["lambda", "gamma", "beta", "S", "I", "N", "E", "k", "r", "e", "exp", "self", "u", "generator"]
    text = "r = 0.5\n[parameters]\n" + "".join(f"{name} = 1\n" for name in names)
    model = hsfde.loads(f'{text}[state.import]\ndrift = "{" + ".join(names)} + fading_rate + 0*import"')
    assert final(model.replace(r=2, self=3, fading_rate=0.25), 1, paths=1) == len(names) + 3.25
    instructions = advance_loop(layout_for(model, SCHEMES["euler"])).instructions
    assert not re.search("import|lambda|generator", repr(instructions))


def test_replace():
    changed = MODEL.replace(rate=2, r=0.1, generator=np.array([[-3, 3], [1, -1]]), a=np.float32(1))
    assert (changed.parameters["rate"], changed.r, changed.generator) == (2, 0.1, ((-3, 3), (1, -1)))
    assert "rate = { value = 2, min = 0.25, max = 4 }" in hsfde.dumps(changed)
    assert MODEL.parameters["rate"] == 1
    for changes, message in [
        ({"rat": 1}, "Did you mean 'rate'"),
        ({"a": [1]}, "length 1"),
        ({"state.y.drift": 1}, "no such key"),
    ]:
        with pytest.raises(hsfde.ModelError, match=message):
            MODEL.replace(**changes)


def test_adding_and_removing_regimes():
    model = hsfde.loads(RICH)
    assert without_regime(with_regime_added(model), 4) == model
    smaller = without_regime(model, 1)
    assert (smaller.generator, smaller.start, smaller.parameters["a"]) == (((-1, 1), (3, -3)), 1, [2, 0.5])


@pytest.mark.parametrize(
    ("name", "message"),
    [("volatilty", "Did you mean 'volatility'"), (".", "cannot read"), (TEXT, "loads"), (3, "path")],
)
def test_load_refusals(name, message):
    with pytest.raises(hsfde.ModelError, match=message):
        hsfde.load(name)


@settings(max_examples=1500, derandomize=True, deadline=None)
@given(
    st.integers(0, len(RICH)),
    st.integers(0, 12),
    st.text("[]{}\"'=,.-+^*/()\n#\\019eux σ−“", max_size=5) | st.text(max_size=5),
)
def test_fuzzed_text(start, length, insert):
    model_or_model_error(RICH[:start] + insert + RICH[start + length :])


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.binary())
def test_fuzzed_bytes(data):
    model_or_model_error(data)


@pytest.mark.parametrize("key", ["c", "f(y)", "f(t)"])
def test_an_empty_definition_is_refused(key):
    with pytest.raises(hsfde.ModelError, match="list is empty"):
        scalar("-x", extra=f'[define]\n"{key}" = []')


@pytest.mark.parametrize(("value", "number"), [("0.0", 0), ('"1/2"', 0.5), ("[2]", 2), ('"[2]"', 2)])
def test_a_definition_of_numbers_is_a_parameter_as_on_paper(value, number):
    model = scalar("-c*x", extra=f"[define]\nc = {value}")
    assert model.parameters == {"c": number}
    assert hsfde.loads(hsfde.dumps(model)) == hsfde.loads(hsfde.dumps(model, notation=True)) == model


@pytest.mark.parametrize("radius", [1, 2.5, 1e-7, 1e22, "3", "2*dt^(-1/8)"])
def test_a_radius_is_the_same_on_paper(radius):
    document = to_document(MODEL)
    document["run"]["radius"] = radius
    model = hsfde.loads(tomli_w.dumps(document))
    assert hsfde.loads(hsfde.dumps(model, notation=True)) == model


def slots(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else []:
        yield value, key
        yield from slots(value[key])


toml_values = st.recursive(
    st.floats()
    | st.integers()
    | st.booleans()
    | st.dates()
    | st.sampled_from(["x", "u", "inf", "1/0", "", "density", "5e-324"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["value", "kind", "pdf", "x"]), inner)
    ),
    max_leaves=4,
)


@settings(max_examples=2500, derandomize=True, deadline=None)
@given(st.sampled_from([MODEL, hsfde.loads(RICH)]), st.integers(0, 10**6), toml_values)
def test_fuzzed_values(model, place, value):
    document = to_document(model)
    places = list(slots(document))
    container, key = places[place % len(places)]
    container[key] = value
    model_or_model_error(tomli_w.dumps(document))
