"""Arithmetic that users write as text: checked here, and evaluated by numexpr inside the task."""

import ast
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numexpr
import numpy as np

from .._types import Array

MAX_LENGTH = 1000
FUNCTIONS = frozenset(
    {"abs", "sqrt", "exp", "expm1", "log", "log10", "log1p", "floor", "ceil", "where"}
    | {"sin", "cos", "tan", "arcsin", "arccos", "arctan", "arctan2", "sinh", "cosh", "tanh"}
    | {"hypot", "minimum", "maximum", "isnan", "isfinite"}
)
# For names that the Dataset does not define itself.
_DERIVED = {"r": "sqrt(x**2 + y**2)", "theta": f"arctan2(y, x) % {2 * np.pi!r}", "pi": repr(np.pi)}
_OPERATORS = (
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.UAdd, ast.USub),
    *(ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq),
    *(ast.BitAnd, ast.BitOr, ast.BitXor, ast.Invert),
)

Worded = Mapping[str, Sequence[str] | None]
"""The variables that hold words (None), or numbers that stand for the listed ones."""


class Expression(NamedTuple):
    """Text for numexpr, in which `v0`, `v1`... stand for the variables `names`."""

    text: str
    names: tuple[str, ...]
    matches: tuple[str | int | None, ...]
    """If not None, the operand is whether its variable equals this: numexpr knows no words."""

    @classmethod
    def parse(cls, text: str, known: Collection[str], worded: Worded) -> "Expression":
        """Accept only arithmetic on `known` names; raise ValueError with the reason otherwise."""
        if len(text) > MAX_LENGTH:
            raise ValueError(f"it is longer than {MAX_LENGTH} characters")
        rewriter = _Rewriter(known, worded)
        try:
            rewritten = ast.unparse(rewriter.rewrite(text))
        except (SyntaxError, RecursionError, OverflowError):
            raise ValueError("it is neither a variable's name nor valid arithmetic") from None
        if not rewriter.operands:
            raise ValueError("it uses no variable")
        return cls(rewritten, *zip(*rewriter.operands, strict=True))

    def evaluate(self, *columns: Array) -> Array:
        columns = tuple(
            column if match is None else column == match
            for column, match in zip(columns, self.matches, strict=True)
        )
        operands = {
            f"v{i}": column if column.dtype == bool else column.astype(np.float64, copy=False)
            for i, column in enumerate(columns)
        }
        # Constants are folded by Python, whose floats overflow at once where integers would hang.
        return numexpr.evaluate(self.text, local_dict=operands, global_dict={})


class _Rewriter(ast.NodeTransformer):
    """Refuses all but arithmetic, and spells Python's logic in the way that numexpr needs."""

    def __init__(self, known: Collection[str], worded: Worded) -> None:
        self.known, self.worded = known, worded
        self.operands: list[tuple[str, str | int | None]] = []

    def rewrite(self, text: str) -> ast.expr:
        return self.visit(ast.parse(text.strip(), mode="eval").body)

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if not isinstance(node, (ast.BinOp, ast.UnaryOp, *_OPERATORS)):
            raise ValueError(f"{ast.unparse(node) or type(node).__name__} is not arithmetic")
        return super().generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self.known:
            return self._variable(node.id)
        if node.id in _DERIVED:
            return self.rewrite(_DERIVED[node.id])
        if node.id in self.worded:
            raise ValueError(f"{node.id} holds words; compare it with one, as in {node.id} == 'a'")
        raise ValueError(f"there is no variable {node.id!r}; there are {', '.join(self.known)}")

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        # Dumps have columns with names such as f_force[1].
        name = ast.unparse(node)
        return self._variable(name) if name in self.known else self.generic_visit(node)

    def _variable(self, name: str, match: str | int | None = None) -> ast.expr:
        if (name, match) not in self.operands:
            self.operands.append((name, match))
        return ast.Name(f"v{self.operands.index((name, match))}")

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if not isinstance(node.value, int | float):
            return self.generic_visit(node)
        return node if isinstance(node.value, bool) else ast.Constant(float(node.value))

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = ast.unparse(node.func)
        if name not in FUNCTIONS or node.keywords:
            raise ValueError(f"{name} is not one of the functions {', '.join(sorted(FUNCTIONS))}")
        return ast.Call(node.func, [self.visit(argument) for argument in node.args], [])

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        # numexpr would take the sum of two comparisons for their logical or.
        if not isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor):
            node.left = ast.BinOp(ast.Constant(1.0), ast.Mult(), node.left)
        return node

    def visit_Not(self, node: ast.Not) -> ast.unaryop:
        return ast.Invert()

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        operator = ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr()
        return _joined([self.visit(value) for value in node.values], operator)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        match node:
            case ast.Compare(
                ast.Name(name), [ast.Eq() | ast.NotEq() as test], [ast.Constant(str(word))]
            ) if name in self.worded:
                words = self.worded[name]
                if words is not None and word not in words:
                    raise ValueError(f"{name} has no {word!r}; there are {', '.join(words)}")
                equal = self._variable(name, word if words is None else words.index(word))
                return equal if isinstance(test, ast.Eq) else ast.UnaryOp(ast.Invert(), equal)
        sides = [self.visit(side) for side in (node.left, *node.comparators)]
        links = zip(sides, map(self.visit, node.ops), sides[1:], strict=False)
        return _joined([ast.Compare(a, [op], [b]) for a, op, b in links], ast.BitAnd())


def _joined(terms: list[ast.expr], operator: ast.operator) -> ast.expr:
    result, *rest = terms
    for term in rest:
        result = ast.BinOp(result, operator, term)
    return result
