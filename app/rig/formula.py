"""Formulas of derived channels. They are parsed into a fixed set of operations, never executed."""

import ast
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from ...analysis.arrays import Floats, mean_of_present
from .schema import suggest

_Term = Callable[[Mapping[str, Floats]], Any]
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_OF_ONE = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_OF_MANY: dict[str, Callable[..., Any]] = {
    "mean": lambda *values: reduce(np.add, values) / len(values),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
_OF_THOSE_PRESENT: dict[str, Callable[..., Any]] = {
    "mean": lambda *values: _mean(values),
    "min": lambda *values: reduce(np.fmin, values),
    "max": lambda *values: reduce(np.fmax, values),
}
_DEEPEST = 100


class Formula:
    """Arithmetic on channels. A name that is not a plain word goes in quotes.

    With `skip_missing`, mean, min and max are of those of their values that are present.
    `pools` says whether the formula is nothing but those three, of channels.
    """

    def __init__(self, text: str, *, skip_missing: bool = False) -> None:
        self.inputs: list[str] = []
        self._of_many = _OF_THOSE_PRESENT if skip_missing else _OF_MANY
        try:
            tree = ast.parse(text.strip(), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(f'"{text[:80]}" is not a formula; check its brackets') from None
        self._term = self._compile(tree.body, 0)
        if not self.inputs:
            raise ValueError("a formula needs at least one channel")
        self.pools = _pools(tree.body)

    def __call__(self, channels: Mapping[str, Floats]) -> Floats:
        """NaN wherever an input that it needs is missing, or the arithmetic has no answer."""
        with np.errstate(all="ignore"):
            values = self._term(channels)
        return np.where(np.isfinite(values), values, np.nan)

    def _compile(self, node: ast.expr, depth: int) -> _Term:
        if depth > _DEEPEST:
            raise ValueError(f"the formula has more than {_DEEPEST} nested operations")
        match node:
            case ast.Name(id=name) | ast.Constant(value=str(name)):
                if name not in self.inputs:
                    self.inputs.append(name)
                return lambda channels: channels[name]
            case ast.Constant(value=int(number) | float(number)) if abs(number) < 1e300:
                return lambda _: float(number)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                function = _OPERATORS[type(op)]
                arguments = [left, right]
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                function = _OPERATORS[type(op)]
                arguments = [operand]
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                function = _function(name, len(arguments), self._of_many)
            case _:
                raise ValueError(
                    f'"{ast.unparse(node)[:80]}" is not allowed. A formula has channels, numbers, '
                    f"+ - * / ** and {', '.join([*_OF_MANY, *_OF_ONE])}"
                )
        terms = [self._compile(argument, depth + 1) for argument in arguments]
        return lambda channels: function(*(term(channels) for term in terms))


def _pools(node: ast.expr) -> bool:
    match node:
        case ast.Name() | ast.Constant(value=str()):
            return True
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return name in _OF_MANY and all(map(_pools, arguments))
    return False


def _mean(values: tuple[Any, ...]) -> Any:
    total = reduce(np.add, values)
    if np.isfinite(total).all():
        return total / len(values)
    return mean_of_present(np.array(np.broadcast_arrays(*values)))


def _function(
    name: str, count: int, of_many: Mapping[str, Callable[..., Any]]
) -> Callable[..., Any]:
    if name in _OF_ONE and count == 1:
        return _OF_ONE[name]
    if name in _OF_MANY and count > 0:
        return of_many[name]
    if name in _OF_ONE or name in _OF_MANY:
        raise ValueError(f"{name}() does not take {count} values")
    raise ValueError(f'there is no function "{name}". {suggest(name, [*_OF_MANY, *_OF_ONE])}')
