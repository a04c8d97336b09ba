"""Users' formulas: parsed into a syntax tree, checked against a whitelist, and never executed.

SymPy's parser calls `eval`, and numexpr cannot give UFL, so Python's `ast` does the parsing.
"""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from varvisc.errors import suggest

MAX_LENGTH = 2000
MAX_DEPTH = 100

Variables = tuple[str, ...]
PLACE: Variables = ("x", "y", "z", "t")

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Backend:
    """What numbers and functions mean: NumPy arrays here, UFL expressions in the solver."""

    number: Callable[[float], Any]
    functions: Mapping[str, Callable[..., Any]]


NUMPY = Backend(
    np.float64,
    {
        **{
            name: getattr(np, name)
            for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "abs")
        },
        "asin": np.arcsin,
        "acos": np.arccos,
        "atan": np.arctan,
        "sign": np.sign,
        "atan2": np.arctan2,
        "min": np.minimum,
        "max": np.maximum,
    },
)
_TWO_ARGUMENTS = {"atan2", "min", "max"}


@lru_cache(maxsize=1024)
def parse(text: str, variables: Variables = PLACE) -> ast.expr:
    """The checked syntax tree of a formula in the given variables."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula may have at most {MAX_LENGTH} characters")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(" ".join(text.split()).replace("^", "**"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"'{text}' is not a formula (write products as 2*x)") from None
    _check(tree, variables, 0)
    return tree


def _check(node: ast.expr, variables: Variables, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(f"a formula may be nested at most {MAX_DEPTH} deep")
    children: list[ast.expr] = []
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if not abs(value) < 1e300:
                raise ValueError("a number in the formula is too large")
        case ast.Name(id=name):
            if name not in (*variables, "pi"):
                raise ValueError(f"unknown name '{name}'; {suggest(name, [*variables, 'pi'])}")
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            children = [node.left, node.right]
        case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
            children = [node.operand]
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in NUMPY.functions:
                raise ValueError(f"unknown function '{name}'; {suggest(name, NUMPY.functions)}")
            count = 2 if name in _TWO_ARGUMENTS else 1
            if len(node.args) != count:
                raise ValueError(f"{name} takes {count} argument{'s' * (count - 1)}")
            children = node.args
        case ast.Tuple():
            raise ValueError("expected one value; write decimals with a point, not a comma")
        case _:
            raise ValueError(f"'{ast.unparse(node)}' is not allowed in a formula")
    for child in children:
        _check(child, variables, depth + 1)


def evaluate(formula: str | float, values: Mapping[str, Any], backend: Backend) -> Any:
    def visit(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as value):
                return backend.number(value)
            case ast.Name(id=name):
                return backend.number(math.pi) if name == "pi" else values[name]
            case ast.BinOp(op=ast.Pow(), right=ast.Constant(value=int() as power)) if power < 10:
                # A literal keeps polynomials cheap, and differentiable at zero.
                return visit(node.left) ** power
            case ast.BinOp():
                return _OPERATORS[type(node.op)](visit(node.left), visit(node.right))
            case ast.UnaryOp():
                return _OPERATORS[type(node.op)](visit(node.operand))
            case ast.Call(func=ast.Name(id=name)):
                return backend.functions[name](*map(visit, node.args))
        raise AssertionError(f"unchecked syntax: {ast.dump(node)}")

    if not isinstance(formula, str):
        return backend.number(formula)
    return visit(parse(formula, tuple(values)))


def mentions(formula: object, variable: str) -> bool:
    """Whether a formula, or any of a list of them, has this variable."""
    if isinstance(formula, list):
        return any(mentions(part, variable) for part in formula)
    return isinstance(formula, str) and bool(re.search(rf"\b{variable}\b", formula))


def at_points(
    formula: str | float, points: np.ndarray, time: float, scalars: Mapping[str, Any] | None = None
) -> np.ndarray:
    """Values at points of shape (..., dimension); z is 0 in two dimensions."""
    values = {"z": np.float64(0), **dict(zip("xyz", np.moveaxis(points, -1, 0), strict=False))}
    with np.errstate(all="ignore"):
        result = evaluate(formula, {**values, "t": np.float64(time), **(scalars or {})}, NUMPY)
    return np.broadcast_to(result, points.shape[:-1])


def vector_at_points(formulas: list[str | float], points: np.ndarray, time: float) -> np.ndarray:
    return np.stack([at_points(formula, points, time) for formula in formulas], axis=-1)


def substituted(text: str | float, values: Mapping[str, str | float]) -> str | float:
    """With formulas in place of some of its variables."""
    if not isinstance(text, str):
        return text
    return re.sub(r"\b[^\W\d]\w*", lambda n: f"({values[n[0]]})" if n[0] in values else n[0], text)
