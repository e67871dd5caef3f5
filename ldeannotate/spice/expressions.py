"""Parameter expressions, parsed into closures. No text ever reaches `eval`."""

import math
import operator
import re
from collections.abc import Callable, Mapping, Set
from functools import lru_cache

from ..base.units import NUMBER, parse_number


class ExpressionError(Exception):
    """Why an expression has no value. The caller knows the file and line."""


Formula = Callable[["Scope"], float]
_TOKEN = re.compile(
    rf"{NUMBER.pattern}|[a-z_][\w.!#$]*|\*\*|[<>=!]=|<>|&&|\|\||[^\s'\"]", re.IGNORECASE | re.ASCII
)
_MAX_STEPS = 100_000
_UNARY = 8
_SIGNS: dict[str, Callable[..., float]] = {"+": operator.pos, "-": operator.neg, "!": operator.not_}
_BINARY: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "||": (2, lambda a, b: a or b),
    "&&": (3, lambda a, b: a and b),
    "==": (4, operator.eq),
    "=": (4, operator.eq),
    "!=": (4, operator.ne),
    "<>": (4, operator.ne),
    "<": (5, operator.lt),
    ">": (5, operator.gt),
    "<=": (5, operator.le),
    ">=": (5, operator.ge),
    "+": (6, operator.add),
    "-": (6, operator.sub),
    "*": (7, operator.mul),
    "/": (7, operator.truediv),
    "%": (7, math.fmod),
    "**": (9, math.pow),
    "^": (9, math.pow),
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in "sqrt exp log10 sin cos tan atan tanh".split()},
    **{name: getattr(math, name) for name in "floor ceil pow".split()},
    **dict.fromkeys(("log", "ln"), math.log),
    # A statistical function stands for its nominal value.
    **dict.fromkeys(("agauss", "gauss", "aunif", "unif"), lambda nominal, *_: nominal),
    "abs": abs,
    "int": math.trunc,
    "nint": round,
    "min": min,
    "max": max,
    "pwr": lambda x, y: math.copysign(math.pow(abs(x), y), x),
    "sgn": lambda x: (x > 0) - (x < 0),
    "if": lambda condition, a, b: a if condition else b,
    "ternary_fcn": lambda condition, a, b: a if condition else b,
}


class Scope:
    """Parameters that are evaluated when first asked for. They hide those of an outer scope.

    >>> Scope({"w": "'2*unit'"}, Scope({"unit": "0.5u"})).evaluate("{w + 1u}")
    2e-06
    """

    def __init__(
        self,
        definitions: Mapping[str, "str | float | ExpressionError"],
        outer: "Scope | None" = None,
        functions: Mapping[str, tuple[list[str], str]] | None = None,
    ) -> None:
        self.definitions, self.outer = definitions, outer
        self.functions: Mapping[str, tuple[list[str], str]] = functions or (
            outer.functions if outer else {}
        )
        self._values: dict[str, float] = {}
        self._pending: set[str] = set()
        self._steps: list[int] = outer._steps if outer else [0]

    def evaluate(self, text: str) -> float:
        self._steps[0] = 0
        try:
            value = float(_compile(text)(self))
        except RecursionError:
            raise ExpressionError("it is nested too deeply") from None
        except (ArithmeticError, ValueError, TypeError) as error:
            raise ExpressionError(str(error)) from None
        if not math.isfinite(value):
            raise ExpressionError("it is not finite")
        return value

    def passed(self, parameters: Mapping[str, str]) -> dict[str, float | ExpressionError]:
        """Return the values that a call hands to a subcircuit. An unused one may be faulty."""
        values: dict[str, float | ExpressionError] = {}
        for name, text in parameters.items():
            try:
                values[name] = self.evaluate(text)
            except ExpressionError as error:
                values[name] = error
        return values

    def lookup(self, name: str) -> float:
        if name in self._values:
            return self._values[name]
        # In `w={w}` the second w is the outer one.
        if name not in self.definitions or name in self._pending:
            if self.outer and self.outer.knows(name):
                return self.outer.lookup(name)
            fault = "is defined through itself" if name in self._pending else "is not defined"
            raise ExpressionError(f"parameter '{name}' {fault}")
        definition = self.definitions[name]
        if isinstance(definition, ExpressionError):
            raise definition
        self._pending.add(name)
        try:
            value = _compile(definition)(self) if isinstance(definition, str) else definition
        finally:
            self._pending.remove(name)
        self._values[name] = value
        return value

    @property
    def used(self) -> Set[str]:
        """The names of its own parameters that have been asked for so far."""
        return self._values.keys()

    def knows(self, name: str) -> bool:
        return name in self.definitions or bool(self.outer and self.outer.knows(name))

    def call(self, name: str, arguments: list[float]) -> float:
        if name in self.functions:
            self._steps[0] += 1
            if self._steps[0] > _MAX_STEPS:
                raise ExpressionError(f"function '{name}' is called too often")
            names, body = self.functions[name]
            return _compile(body)(Scope(dict(zip(names, arguments, strict=True)), self))
        if name not in _FUNCTIONS:
            raise ExpressionError(f"function '{name}' is not known")
        return float(_FUNCTIONS[name](*arguments))


@lru_cache(maxsize=8192)
def _compile(text: str) -> Formula:
    plain = text.lower().replace("{", "(").replace("}", ")")
    parser = _Parser([match[0] for match in _TOKEN.finditer(plain)])
    formula = parser.expression(0)
    if parser.tokens:
        raise ExpressionError(f"'{parser.tokens[-1]}' is out of place")
    return formula


class _Parser:
    """A parser of expressions, which works by precedence climbing."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens[::-1]

    def take(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise ExpressionError(f"a '{token}' is missing")

    def expression(self, weakest: int) -> Formula:
        left = self.operand()
        while self.tokens and _BINARY.get(self.tokens[-1], (0,))[0] > weakest:
            strength, function = _BINARY[self.tokens.pop()]
            left = _applied(function, left, self.expression(strength - (strength > _UNARY)))
        if weakest == 0 and self.take("?"):
            yes = self.expression(0)
            self.expect(":")
            no = self.expression(0)
            return lambda scope: yes(scope) if left(scope) else no(scope)
        return left

    def operand(self) -> Formula:
        if not self.tokens:
            raise ExpressionError("a value is missing")
        token = self.tokens.pop()
        if token == "(":
            inner = self.expression(0)
            self.expect(")")
            return inner
        if token in _SIGNS:
            return _applied(_SIGNS[token], self.expression(_UNARY))
        if (number := parse_number(token)) is not None:
            return lambda scope: number
        if not (token[0].isalpha() or token[0] == "_"):
            raise ExpressionError(f"'{token}' is out of place")
        if not self.take("("):
            return lambda scope: scope.lookup(token)
        arguments = [self.expression(0)]
        while self.take(","):
            arguments.append(self.expression(0))
        self.expect(")")
        return lambda scope: scope.call(token, [argument(scope) for argument in arguments])


def _applied(function: Callable[..., float], *operands: Formula) -> Formula:
    return lambda scope: float(function(*(operand(scope) for operand in operands)))
