"""Warnings of lines that nothing reads, and of formulas that were most likely meant as something else."""

import re
from collections.abc import Collection, Iterator

from hsfde._equation.equation import Equation, State, expressions_of
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.spelling import NAME, find_name, folded, plain
from hsfde._equation.expressions.tree import LOCAL, REGIME, TIME, Expression, Node, constant, symbol
from hsfde._formats.sections import head_of

_MOST_EXPLAINED = 5
_USE_IT = "Use it in an equation, or remove it."
_SETTINGS = {
    **dict.fromkeys(["h", "step", "Delta", "Deltat", "delta_t", "Delta_t"], "the step, write run: dt = …"),
    **dict.fromkeys(["M", "N", "n", "samples"], "the number of paths, write run: paths = …"),
    **dict.fromkeys(["tmax", "t_max", "t_end", "T_max", "t_f", "tf"], "the end time, write run: T = …"),
}


def unread(model: Equation, formula: str = "") -> list[str]:
    """A warning for each such thing, with its likely meaning. `formula` is one that a call reads besides."""
    own = [name for name, _, _ in _named(model, set())] if formula else []
    also = {find_name(word, own) or word for word in re.findall(NAME, plain(formula))}
    nodes = list(_reached(model, also))
    read = {*also, *(node.name for node in nodes if node.op in ("name", "as"))}
    idle = [
        (name, f"Nothing reads {what}. {meaning}")
        for name, what, meaning in _named(model, read)
        if name not in read
    ]
    found = [words for _, words in idle[:_MOST_EXPLAINED]]
    if others := [name for name, _ in idle[_MOST_EXPLAINED:]]:
        found.append(f"Nothing reads these either: {', '.join(others)}.")
    found += [*_ignored_variables(model, read), *_without_effect(model, nodes)]
    if (found or _never_leaves_zero(model)) and (words := missing_starts(model)):
        found.append(words)
    return found + list(dict.fromkeys(words for node in nodes for words in _surprises(node)))


def missing_starts(model: Equation) -> str:
    if not (names := [state.name for state in model.states if not state.has_start]):
        return ""
    subject = f"{names[0]} has" if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]} have"
    outcome = "every path stays at 0" if _never_leaves_zero(model) else "0 is used"
    return (
        f"{subject} no start, so {outcome}. To give one, add a line such as {names[0]}({model.t0:g}) = 1, "
        f"or in TOML, initial = 1 under [state.{names[0]}]."
    )


def _never_leaves_zero(model: Equation) -> bool:
    if any(state.has_start for state in model.states) or any(TIME in node.name for node in model.nodes):
        return False
    at_start = [model.values_at_start(regime) for regime in range(model.regimes)]
    trees = [tree for state in model.states for tree in state.trees]
    return all(tree.evaluate(values) == 0 for tree in trees for values in at_start)


def _reached(model: Equation, also: Collection[str]) -> Iterator[Node]:
    """Every node, as typed and as computed, that can move a state."""
    waiting = [expression for state in model.states for expression in state.expressions]
    waiting += [entry for row in model.rates for entry in row]
    waiting += [value for _, _, value in model.correlations]
    waiting += [rate for process, rate in model.jumps if process in _counted(model)]
    waiting += [body for key, body in model.definitions if head_of(key)[0] in also]
    terms = {term.name: list(expressions_of(term)) for term in model.memory}
    waiting += [expression for name in also for expression in terms.pop(name, [])]
    while waiting:
        expression = waiting.pop()
        for node in (*expression.shown.walk(), *expression.tree.walk()):
            if node.op == "name":
                waiting += terms.pop(node.name, [])
            yield node


def _counted(model: Equation) -> set[str]:
    """The counting processes that an equation uses."""
    return {process for state in model.states for process, _ in state.jumps}


def _named(model: Equation, read: set[str]) -> Iterator[tuple[str, str, str]]:
    """Each name, what it is, and what it would likely mean if nothing read it."""
    for key, body in model.definitions:
        name, variables = head_of(key)
        meaning = _twin(name, read - {state.name for state in model.states})
        yield name, f"the definition of {key}", meaning or _as_definition(model, name, variables, body)
    for parameter in model.declared:
        name = parameter.name
        yield name, f"the parameter {name}", _twin(name, read) or _as_parameter(model, name)
    for term in model.memory:
        if not term.origin:
            yield term.name, f"the memory term {term.name}", f"It is only recorded. {_USE_IT}"
    for process, _ in model.jumps:
        if process not in _counted(model):
            yield process, f"the jumps {process}", f"Add a term such as x d{process} to an equation."


def _twin(name: str, read: set[str]) -> str:
    twins = sorted(other for other in read - {name} if folded(other).casefold() == folded(name).casefold())
    return f"The equations read {twins[0]}, which is another name." if twins else ""


def _likely_state(model: Equation, name: str) -> State | None:
    """The state whose name is like this one; failing that, the first that has no start."""
    stem = re.sub(r"_?(0|init|initial|start)$", "", name).casefold()
    alike = (state for state in model.states if state.name.casefold() == stem)
    return next(alike, None) or next((state for state in model.states if not state.has_start), None)


def _as_definition(model: Equation, name: str, variables: tuple[str, ...], body: Expression) -> str:
    if body.shown.op == "list" and all(row.op == "list" for row in body.shown.args):
        return "If it is the generator, call it Q."
    if body.shown.has("family"):
        x = model.states[0].name
        return f"If it weighs the past, write ∫ {x}(t + u) {name}(du). If it is a start, write {x}(0) = …."
    if re.fullmatch(r"d\w{1,3}", name) and not variables:
        return f"If it is an equation, write {name} = (…) dt."
    without_history = (state for state in model.states if state.history is state.initial and model.memory)
    if len(variables) == 1 and (state := _likely_state(model, name) or next(without_history, None)):
        return f"If it is the history of {state.name}, write {state.name}({variables[0]}) = …."
    return _USE_IT


def _as_parameter(model: Equation, name: str) -> str:
    guesses = []
    if re.search(r"(0|init|initial|start)$|^(xi|phi|psi)$", folded(name)):
        if state := _likely_state(model, name):
            guesses.append(f"the start of {state.name}, write {state.name}({model.t0:g}) = …")
        if model.regimes > 1:
            guesses.append("the starting regime, write regime: …")
    elif folded(name) in _SETTINGS:
        guesses.append(_SETTINGS[folded(name)])
    elif folded(name).startswith("rho") and len(model.noises) > 1:
        guesses.append(f"a correlation, write corr({', '.join(model.noises[:2])}) = {name}")
    return " ".join(f"If it is {guess}." for guess in guesses) or _USE_IT


def _ignored_variables(model: Equation, read: set[str]) -> Iterator[str]:
    """f(y) = -x³ gives the present x whatever it is called with."""
    states = {state.name for state in model.states}
    for key, body in model.definitions:
        name, variables = head_of(key)
        ignored = [v for v in variables if v != "t" and LOCAL + v not in body.shown.names]
        if name in read and ignored and (present := sorted(body.shown.names & states)):
            yield (
                f"Nothing reads {ignored[0]} in the definition of {key}, which reads the state {present[0]} "
                f"instead. If you meant its argument, write {ignored[0]} there."
            )


def _without_effect(model: Equation, nodes: list[Node]) -> Iterator[str]:
    names = {node.name for node in nodes if node.op == "name"}
    remembered = {name for term in model.memory if not term.since_start for name in term.of.tree.names}
    for state in model.states:
        if state.initial and state.history != state.initial and state.name not in remembered:
            yield (
                f"Nothing reads the history of {state.name}, since no delay or integral reaches it. "
                f"If you meant a delay, write it as {state.name}(t - 1)."
            )
    by_regime = {REGIME, *(parameter.name for parameter in model.declared if len(parameter.values) > 1)}
    listed = any(len(expressions) > 1 for state in model.states for expressions in state.coefficients)
    if model.regimes > 1 and not listed and names.isdisjoint(by_regime):
        yield (
            "Nothing reads the regime, so switching changes no path. "
            "Give a parameter one value for each regime, as in a = [1, 2]."
        )
    if not model.memory and dict(model.run).get("k", float("inf")) != float("inf"):
        yield "Nothing reads the memory cut k, since the model has no memory. For a parameter k, use it."


def _surprises(node: Node) -> Iterator[str]:
    """Formulas that have one meaning by our rules, and often another on paper."""
    if node.op == "^" and node.args[0] == symbol("e") and node.args[1].op != "number":
        yield (
            f"In {typed(node)[:60]}, e is your own e, and not Euler's number. "
            "For the exponential write exp(…); otherwise give your e another name."
        )
    is_normal = node.op == "family" and node.name in ("normal", "lognormal")
    if is_normal and node.args[1].op == "^" and node.args[1].args[1] == constant(2):
        root = typed(node.args[1].args[0])[:60]
        yield (
            f"The second number of {typed(node)[:60]} is the standard deviation, not the variance. "
            f"If you meant the variance, write {root} there; otherwise write ({root})*({root})."
        )
