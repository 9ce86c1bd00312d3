"""Quantities and times in the forms that the map gives them (api/static/map/format.js)."""

import math
from collections.abc import Callable
from datetime import datetime
from functools import partial

from lsafire.science.estimate import Estimate


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, as in 1,230 or 0.0457."""
    rounded = float(f"{value:.{digits}g}")
    places = max(digits - 1 - math.floor(math.log10(abs(rounded))), 0) if rounded else 0
    text = f"{rounded:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def with_margin(value: float, margin: float | None) -> str:
    """Both to the decimal place that gives the uncertainty two digits."""
    if not margin:
        return number(value)
    places = max(1 - math.floor(math.log10(margin)), 0)
    return f"{value:,.{places}f} ± {margin:,.{places}f}"


def _measure(units: tuple[str, ...], value: float, uncertainty: float | None = None) -> str:
    """In the unit that suits it, out of units that each hold 1,000 of the one before."""
    rank = min(int(math.log10(max(value, 1))) // 3, len(units) - 1)
    scale = 1000**rank
    return (
        f"{with_margin(value / scale, (uncertainty or 0) / scale)}\N{NO-BREAK SPACE}{units[rank]}"
    )


power: Callable[..., str] = partial(_measure, ("MW", "GW"))
energy: Callable[..., str] = partial(_measure, ("MJ", "GJ", "TJ", "PJ"))
mass: Callable[..., str] = partial(_measure, ("kg", "t", "kt", "Mt"))


def moment(time: datetime) -> str:
    return f"{time.day} {time:%b %Y, %H:%M}"


def percent(share: Estimate | None) -> str | None:
    """With its 95 % interval, as in "71 [65, 76]"."""
    return share.shown(100, ".0f") if share else None
