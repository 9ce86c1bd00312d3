"""Spells out relations in time as comparisons of first and last instants."""

from collections.abc import Callable
from typing import NamedTuple

from lsafire.store.features.query import Expression, Operation


class Span(NamedTuple):
    """An instant has the same start and end. A date is that whole day."""

    start: Expression
    end: Expression


def _all(*comparisons: tuple[Expression, str, Expression]) -> Operation:
    return Operation("and", tuple(Operation(sign, (a, b)) for a, sign, b in comparisons))


Relation = Callable[[Span, Span], Operation]
_FORWARD: dict[str, Relation] = {
    "t_before": lambda a, b: _all((a.end, "<", b.start)),
    "t_during": lambda a, b: _all((a.start, ">", b.start), (a.end, "<", b.end)),
    "t_meets": lambda a, b: _all((a.end, "=", b.start)),
    "t_overlaps": lambda a, b: _all(
        (a.start, "<", b.start), (a.end, ">", b.start), (a.end, "<", b.end)
    ),
    "t_starts": lambda a, b: _all((a.start, "=", b.start), (a.end, "<", b.end)),
    "t_finishes": lambda a, b: _all((a.end, "=", b.end), (a.start, ">", b.start)),
    "t_equals": lambda a, b: _all((a.start, "=", b.start), (a.end, "=", b.end)),
    "t_intersects": lambda a, b: _all((a.start, "<=", b.end), (a.end, ">=", b.start)),
    "t_disjoint": lambda a, b: Operation("not", (_FORWARD["t_intersects"](a, b),)),
}
_CONVERSES = {
    "t_after": "t_before",
    "t_contains": "t_during",
    "t_metby": "t_meets",
    "t_overlappedby": "t_overlaps",
    "t_startedby": "t_starts",
    "t_finishedby": "t_finishes",
}
RELATIONS = (*_FORWARD, *_CONVERSES)


def relate(relation: str, a: Span, b: Span) -> Operation:
    return (
        _FORWARD[_CONVERSES[relation]](b, a) if relation in _CONVERSES else _FORWARD[relation](a, b)
    )


def compare(sign: str, a: Span, b: Span) -> Operation:
    """`time = DATE(...)` is true all that day, and `time > DATE(...)` from the next day on."""
    if sign in ("=", "<>"):
        return relate("t_intersects" if sign == "=" else "t_disjoint", a, b)
    if sign in ("<", ">="):
        return Operation(sign, (a.end, b.start))
    return Operation(sign, (a.start, b.end))
