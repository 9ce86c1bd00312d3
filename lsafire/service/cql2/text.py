"""Turns CQL2 text into CQL2 JSON.

pygeofilter 0.4 is not used because it reads `a OR b AND c` as `(a OR b) AND c`, and refuses
escaped quotes and intervals of dates.
"""

import re
from collections.abc import Callable
from typing import Any, NoReturn

from lsafire.service.http.errors import RequestError, over_limit, quoted
from lsafire.service.http.parsing import read_wkt

_TOKEN = re.compile(
    r"""\s*(?:(?P<text>'(?:[^'\\]|''|\\.)*+')|(?P<quoted>"[^"]*")
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
    |(?P<word>[A-Za-z_:][\w.:]*)|(?P<sign><>|!=|<=|>=|[-+*/%^=<>(),])|(?P<end>\Z)|(?P<other>.))""",
    re.VERBOSE | re.ASCII | re.DOTALL,
)
_COMPARISONS = ("=", "<>", "!=", "<", "<=", ">", ">=")
_GEOMETRY = re.compile(r"(MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION")
_RESERVED = ("AND", "OR", "NOT", "LIKE", "BETWEEN", "IN", "IS", "NULL", "DIV")
# From the weakest binding to the strongest.
_ARITHMETIC = (("+", "-"), ("*", "/", "%", "DIV"), ("^",))
LONGEST_INTEGER = 20  # characters


def parse_text(source: str, max_depth: int) -> Any:
    """Geometries in the result are Shapely's."""
    parser = _Parser(source, max_depth)
    expression = parser.disjunction()
    if parser.kind != "end":
        parser.fail("AND, OR or the end")
    return expression


def too_deep(max_depth: int) -> RequestError:
    return over_limit("The filter's depth", None, max_depth, "max_filter_depth", "Nest it less")


def _operation(operator: str, *operands: Any) -> dict[str, Any]:
    return {"op": operator, "args": list(operands)}


class _Parser:
    def __init__(self, source: str, max_depth: int) -> None:
        self._source, self._max_depth = source, max_depth
        self._depth = self._start = self._end = 0
        self.kind = self.token = ""
        self._advance()

    def fail(self, expected: str) -> NoReturn:
        found = "ends" if self.kind == "end" else f"has {quoted(self._source[self._start :])}"
        raise RequestError(
            f"filter {found} at character {self._start + 1}, where CQL2 needs {expected}."
            " An example: frp > 100 AND country = 'AGO'."
        )

    def disjunction(self) -> Any:
        return self._chain("OR", lambda: self._chain("AND", self._negation))

    def _chain(self, word: str, read: Callable[[], Any]) -> Any:
        operands = [read()]
        while self._take(word):
            operands.append(read())
        return operands[0] if len(operands) == 1 else _operation(word.lower(), *operands)

    def _negation(self) -> Any:
        if self._take("NOT"):
            return _operation("not", self._nested(self._negation))
        return self._predicate()

    def _predicate(self) -> Any:
        subject = self._operand()
        if self.token in _COMPARISONS:
            return _operation(self._advance().replace("!=", "<>"), subject, self._operand())
        is_null_test = self._take("IS")
        negated = self._take("NOT")
        if is_null_test:
            self._expect("NULL")
            test = _operation("isNull", subject)
        elif self._take("LIKE"):
            test = _operation("like", subject, self._operand())
        elif self._take("IN"):
            test = _operation("in", subject, self._arguments())
        elif self._take("BETWEEN"):
            low = self._operand()
            self._expect("AND")
            test = _operation("between", subject, low, self._operand())
        elif negated:
            self.fail("LIKE, IN or BETWEEN")
        else:
            return subject
        return _operation("not", test) if negated else test

    def _operand(self, level: int = 0) -> Any:
        if level == len(_ARITHMETIC):
            return self._signed()
        result = self._operand(level + 1)
        while self.token.upper() in _ARITHMETIC[level]:
            result = _operation(self._advance().lower(), result, self._operand(level + 1))
        return result

    def _signed(self) -> Any:
        if self.token not in ("+", "-"):
            return self._value()
        sign, value = -1 if self._advance() == "-" else 1, self._value()
        return sign * value if type(value) in (int, float) else _operation("*", sign, value)

    def _value(self) -> Any:
        if self._take("("):
            inner = self._nested(self.disjunction)
            self._expect(")")
            return inner
        kind, word, start = self.kind, self.token.upper(), self._start
        if kind in ("sign", "end", "other") or word in _RESERVED:
            self.fail("a property or a value")
        token = self._advance()
        if kind == "text":
            # Other backslashes stay, since LIKE escapes with them.
            return re.sub(r"(\\\\)|''|\\'", lambda match: match[1] or "'", token[1:-1])
        if kind == "number":
            is_integer = token.isdigit() and len(token) <= LONGEST_INTEGER
            return int(token) if is_integer else float(token)
        if word in ("TRUE", "FALSE"):
            return word == "TRUE"
        if _GEOMETRY.fullmatch(word):
            return self._geometry(start)
        if kind == "word" and self.token == "(":
            return self._function(word.lower())
        return {"property": token.strip('"')}

    def _function(self, name: str) -> Any:
        arguments = self._arguments()
        if name in ("date", "timestamp") and len(arguments) == 1:
            return {name: arguments[0]}
        return {name: arguments} if name in ("interval", "bbox") else _operation(name, *arguments)

    def _arguments(self) -> list[Any]:
        self._expect("(")
        arguments = [self._nested(self._operand)]
        while self._take(","):
            arguments.append(self._nested(self._operand))
        self._expect(")")
        return arguments

    def _geometry(self, start: int) -> Any:
        depth = 0
        for bracket in re.compile("[()]").finditer(self._source, start):
            depth += 1 if bracket[0] == "(" else -1
            if depth <= 0:
                break
        else:
            self.fail("a geometry with all its closing brackets")
        self._end = bracket.end()
        self._advance()
        return read_wkt("filter", self._source[start : bracket.end()])

    def _nested(self, read: Callable[[], Any]) -> Any:
        self._depth += 1
        if self._depth > self._max_depth:
            raise too_deep(self._max_depth)
        inner = read()
        self._depth -= 1
        return inner

    def _take(self, token: str) -> bool:
        if found := self.token.upper() == token:
            self._advance()
        return found

    def _expect(self, token: str) -> None:
        if not self._take(token):
            self.fail(token)

    def _advance(self) -> str:
        """Moves to the next token, and returns the one before it."""
        left, match = self.token, _TOKEN.match(self._source, self._end)
        assert match
        self.kind = str(match.lastgroup)
        self.token, (self._start, self._end) = match[self.kind], match.span(self.kind)
        return left
