"""How a model is written never changes its result, and all that is written counts."""

import random
import re
import warnings

import numpy as np
import pytest

import hsfde
from tests.generated import RUN, generated, seeds
from tests.spelt import STYLES, lines_of, text_of

OURS = ["r", "k", "T", "q", "E", "N", "Q", "e", "d", "s", "i", "I", "H", "theta", "xi", "phi", "lambda"]
OURS += ["gamma", "paths", "seed", "x0", "r_0", "t0", "xi_1", "title", "regime", "start", "Z", "w", "dose"]
LABELS = ["   ({})", ", ({}.2)", r" \qquad (3.{}a)", r" \tag{{{}}}", "\t({})", r" \eqno({})"]
STRAYS = ["ψ(t) = 1 + t", "X(u) = 7", "j_0 = 2", "v = 7", "x_0(θ) = 7", "ξ_1(u) = 7", "φ(u) = 7", "i_0 = 2"]
STRAYS += ["ξ(0) = 2", "K = poisson(1)", "ν = dirac(1)", "m = x(t - 7)", "y0 = 7", "k = 7", "T = 7", "ξ = 7"]


def loaded(text):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Nothing reads (?!the history)")
        return hsfde.loads(text)


def paths(text):
    return hsfde.simulate(loaded(text), **RUN).x.values


def assert_same(text, expected):
    np.testing.assert_allclose(paths(text), expected, rtol=1e-12, atol=1e-14, err_msg=text)


def shuffled(lines, chance):
    """A seed numbers the noise by the order of the equations and the counting processes, so those keep it."""
    ordered = [line for line in lines if re.match(r"d|\\mathrm\{d|\\dot|\S+′|\w+ = poisson", line)]
    next_ordered = iter(ordered)
    return [next(next_ordered) if line in ordered else line for line in chance.sample(lines, len(lines))]


@pytest.mark.parametrize("seed", seeds(14))
def test_spelling_order_numbers_and_names_change_nothing(seed):
    sketch, chance = generated(seed), random.Random(seed)
    expected = paths(text_of(sketch, "toml"))
    assert np.isfinite(expected).all()
    for style in STYLES[:-1]:
        lines = lines_of(sketch, style)
        assert_same("\n".join(lines), expected)
        assert_same("\n".join(shuffled(lines, chance)), expected)
        labelled = [line + chance.choice(LABELS).format(i) for i, line in enumerate(lines, start=1)]
        assert_same("\n".join(new if "=" in old else old for old, new in zip(lines, labelled)), expected)
    for style in STYLES:
        old = chance.sample(sketch.names, min(len(sketch.names), 6))
        new = dict(zip(old, chance.sample(OURS, len(old))))
        renamed = sketch.renamed(new | ({"y": "u"} if chance.random() < 0.2 else {}))
        assert_same(text := text_of(renamed, style), expected)
        for notation in (True, False):
            assert loaded(hsfde.dumps(text, notation=notation)) == loaded(text), text


def effect(text):
    """All that can move a path, found without the reader's own accounting; and the reader's warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = hsfde.loads(text)
    computed = [e.tree for e in model.expressions if all(e is not body for _, body in model.definitions)]
    names = {name for tree in model.structure.trees + computed for name in tree.names}
    terms = [term for term in model.memory if term.name in names]
    values = {name: value for name, value in model.parameters.items() if name in names}
    processes = [
        (name, rate) for name, rate in model.jumps if any(name in dict(s.jumps) for s in model.states)
    ]
    chain = model.generator, model.rates, model.start
    return (model.states, terms, values, processes, chain, model.correlations, model.run), {
        str(w.message) for w in caught
    }


def is_noticed(text, before):
    try:
        after = effect(text)
    except hsfde.ModelError:
        return True
    return after[0] != before[0] or bool(after[1] - before[1])


@pytest.mark.parametrize("seed", seeds(6))
def test_every_number_name_and_line_counts(seed):
    chance = random.Random(seed)
    lines = lines_of(generated(seed), chance.choice(STYLES[:-1]))
    lines = [re.sub(r"^.\(u\) = .*", r"\g<0>, u ≤ 0", line) for line in lines]
    lines[0] += ", 0 ≤ t ≤ 2"
    before = effect(text := "\n".join(lines))
    for number in re.finditer(r"(?<![\w.])\d+\.?\d*", text):
        changed = f"{text[: number.start()]}{float(number[0]) + 1:g}{text[number.end() :]}"
        assert is_noticed(changed, before), changed
    for index in range(len(lines)):
        assert is_noticed(changed := "\n".join(lines[:index] + lines[index + 1 :]), before), changed
    for stray in STRAYS:
        assert is_noticed(changed := f"{text}\n{stray}", before), changed


@pytest.mark.parametrize("seed", seeds(6))
def test_a_lost_bracket_or_name_is_reported_on_its_line(seed):
    chance = random.Random(seed)
    lines = lines_of(generated(seed), chance.choice(STYLES[:-1]))
    for index, line in enumerate(lines):
        closing = list(re.finditer(r"(?:\\right)?[)\]]", line))
        slips = (
            [f"{line} + nothing_"] if "=" in line and not re.search(r"= (\[|\\begin|poisson)", line) else []
        )
        slips += [
            line[: lost.start()] + line[lost.end() :] for lost in chance.sample(closing, len(closing))[:2]
        ]
        for slip in slips:
            with pytest.raises(hsfde.ModelError) as caught:
                hsfde.loads("\n".join([*lines[:index], slip, *lines[index + 1 :]]))
            assert caught.value.line == index + 1, (slip, caught.value)
