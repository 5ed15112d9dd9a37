"""What ruff has no rule for."""

import ast
import re

import pytest

from tasks import ROOT

SOURCE = ["engine", "dashboard", "cli", "tools", "benchmarks", "assets"]
BOOLEAN = re.compile(r"not .*|(bool|isinstance|any|all|math\.is\w+)\(.*\)")
FLAG = re.compile(r"([\w.]*\.)?_?(is|has)_\w+")
TESTING_METHODS = ("any", "all", "startswith", "endswith")


def is_sequence(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return is_text or isinstance(node, ast.List | ast.ListComp | ast.Tuple | ast.JoinedStr)


def is_boolean_or_mask(node):
    """An array may well be multiplied by a mask, so these count only beside a list, a tuple or text."""
    return isinstance(node, ast.Compare) or bool(FLAG.fullmatch(ast.unparse(node)))


def is_boolean(node):
    if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in TESTING_METHODS:
        return True
    if isinstance(node, ast.BoolOp):
        return all(is_boolean_or_mask(part) or is_boolean(part) for part in node.values)
    return not isinstance(node, ast.BinOp) and bool(BOOLEAN.fullmatch(ast.unparse(node)))


def products_with_booleans(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            for one, other in [(node.left, node.right), (node.right, node.left)]:
                if is_boolean(one) or (is_boolean_or_mask(one) and is_sequence(other)):
                    yield node


def test_nothing_is_multiplied_by_a_boolean():
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in SOURCE
        for path in (ROOT / folder).rglob("*.py")
        for node in products_with_booleans(path.read_text("utf-8"))
    ]
    assert found == [], "Write a plain `if`."


@pytest.mark.parametrize(
    ("source", "is_found"),
    [
        ("'s' * (n > 1)", True),
        ("(a in b) * [x]", True),
        ("f'{x}' * (not y)", True),
        ("(x,) * (a > 1 and b.any())", True),
        ("120 * bool(key)", True),
        ("[word] * self.is_open", True),
        ("[0] * n", False),
        ("'-' * (n or 1)", False),
        ("array * (array > 0)", False),
    ],
)
def test_the_search_for_such_products(source, is_found):
    assert any(products_with_booleans(source)) == is_found
