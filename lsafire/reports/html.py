"""Reports of tables and plots: one HTML file that needs nothing else, or plain text."""

import base64
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lsafire import __version__
from lsafire.formats.text_output import write_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2328; max-width: 64rem; margin: 2rem auto;
  padding: 0 1rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d0d7de; }
img { max-width: 100%; }
figure { margin: 1rem 0; overflow-x: auto; }
figcaption, footer { color: #57606a; font-size: .9rem; }
footer { margin-top: 3rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #e6e9ec; }
td:not(:first-child) { white-space: nowrap; }
.text { text-align: left; }
"""


@dataclass(frozen=True)
class Column:
    heading: str
    format: str = ""  # for `format()`, as in ",.1f" or ".0%"; a column without one is text


@dataclass(frozen=True)
class Table:
    """None and NaN are shown as a dash."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]

    def cells(self) -> list[list[str]]:
        return [
            [_shown(value, column) for value, column in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]

    def __str__(self) -> str:
        lines = [[column.heading for column in self.columns], *self.cells()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join(
                cell.rjust(width) if column.format else cell.ljust(width)
                for cell, width, column in zip(line, widths, self.columns, strict=True)
            ).rstrip()
            for line in lines
        )


@dataclass(frozen=True)
class Plot:
    """`draw` is called only when the HTML is written."""

    caption: str
    draw: Callable[["Axes"], object]
    inches: tuple[float, float] = (8.0, 3.8)


@dataclass(frozen=True)
class Section:
    """A text part is a paragraph."""

    title: str
    parts: Sequence[str | Table | Plot]


@dataclass(frozen=True)
class Report:
    title: str
    introduction: Sequence[str]
    sections: Sequence[Section]


def write_report(path: Path, report: Report) -> None:
    body = [f"<h1>{escape(report.title)}</h1>", *map(_as_html, report.introduction)]
    for section in report.sections:
        body += [f"<h2>{escape(section.title)}</h2>", *map(_as_html, section.parts)]
    page = "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(report.title)}</title><style>{STYLE}</style></head><body>",
            *body,
            f"<footer>Made by lsafire {__version__}, which is independent of EUMETSAT.</footer>",
            "</body></html>\n",
        ]
    )
    write_text(path, page)


def report_text(report: Report) -> str:
    """All but the plots."""
    parts = [part for each in report.sections for part in each.parts if not isinstance(part, Plot)]
    return "\n\n".join(["\n".join(report.introduction), *map(str, parts)])


def _shown(value: Any, column: Column) -> str:
    if value is None or (column.format and not isinstance(value, str) and math.isnan(value)):
        return "-"
    return value if isinstance(value, str) else format(value, column.format)


def _as_html(part: str | Table | Plot) -> str:
    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    if isinstance(part, Plot):
        caption, png = escape(part.caption), base64.b64encode(_as_png(part)).decode()
        image = f'<img alt="{caption}" src="data:image/png;base64,{png}">'
        return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"
    styles = ["" if column.format else ' class="text"' for column in part.columns]

    def row(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(styles, cells, strict=True)
        return "<tr>{}</tr>".format("".join(f"<{tag}{s}>{escape(c)}</{tag}>" for s, c in pairs))

    head = row("th", [column.heading for column in part.columns])
    rows = "\n".join(row("td", cells) for cells in part.cells())
    return f"<figure><table><thead>{head}</thead><tbody>\n{rows}\n</tbody></table></figure>"


def _as_png(plot: Plot) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    style: dict[Any, Any] = {
        "axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLOURS),
        "axes.formatter.min_exponent": 6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
    }
    with matplotlib.rc_context(style):
        figure = Figure(plot.inches, dpi=130, layout="constrained")
        plot.draw(figure.add_subplot())
        png = io.BytesIO()
        figure.savefig(png, format="png", metadata={"Software": None})
    return png.getvalue()
