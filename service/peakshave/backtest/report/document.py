"""Findings as headings, sentences, tables and charts: for a terminal, a page or a caller."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Annotated, Any

from rich import box
from rich.console import Console
from rich.table import Column, Table

from peakshave.settings.fields import about
from peakshave.settings.policy import TRAITS
from peakshave.text import Audience, worded

Chart = dict[str, Any]  # a plotly figure
COLOURS = {name: traits.colour for name, traits in TRAITS.items()}
COLOURS |= {"optimal": "#1b2430", "naive": "#c868a8"}
BAR_WIDTH = 40
CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Headline:
    """A figure to show large, with what it is and a remark."""

    label: Annotated[str, about("What it is.", "Saving a year")]
    value: Annotated[str, about("With its unit.", "12,400 USD")]
    note: Annotated[str, about("It may be empty.", "8.1% of a bill of 153,000 USD")] = ""


@dataclass(frozen=True)
class Section:
    """Plain text, to show in this order: figures, warnings, rows, sentences, charts."""

    heading: Annotated[str, about("The section's title.", "Assumptions")]
    sentences: Annotated[Sequence[str], about("A paragraph each.", [])] = ()
    rows: Annotated[Sequence[Sequence[str]], about("A table, headings first.", [])] = ()
    charts: Annotated[
        Sequence[Chart], about("plotly's `data` and `layout`, and a `title`.", [])
    ] = ()
    figures: Annotated[Sequence[Headline], about("To show large.", [])] = ()
    warnings: Annotated[Sequence[str], about("What a reader must not miss.", [])] = ()
    detail: Annotated[bool, about("Whether it may be folded away.", False)] = False
    has_total: Annotated[bool, about("Whether the last row sums up the others.", False)] = False

    def for_audience(self, audience: Audience) -> "Section":
        def each(texts: Iterable[str]) -> list[str]:
            return [worded(text, audience) for text in texts]

        return replace(
            self,
            heading=worded(self.heading, audience),
            sentences=each(self.sentences),
            warnings=each(self.warnings),
            charts=[chart | {"title": worded(chart["title"], audience)} for chart in self.charts],
        )


def chart(title: str, x_title: str, y_title: str, traces: Iterable[dict[str, Any]]) -> Chart:
    axes = {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}}
    return {"title": title, "data": list(traces), "layout": axes}


def line(
    name: str, x: Iterable[Any], y: Iterable[Any], colour: str, **style: Any
) -> dict[str, Any]:
    look = {"color": colour, "width": 2, **style}
    return {"name": name, "x": list(x), "y": list(y), "mode": "lines", "line": look}


def bars(name: str, x: Iterable[Any], y: Iterable[Any], colour: Any = None) -> dict[str, Any]:
    """`colour` is one for all bars, or a list. By default it is that of the policy `name`."""
    return {
        "type": "bar",
        "name": name,
        "x": list(x),
        "y": list(y),
        "marker": {"color": colour or COLOURS[name]},
    }


def show(sections: Iterable[Section]) -> None:
    """Of the charts, a terminal shows only those whose bars are labelled."""
    console = Console(markup=False, highlight=False, emoji=False)
    console.soft_wrap = not console.is_terminal  # a pipe gets each paragraph as one line
    for section in sections:
        labelled = [figure for figure in section.charts if "text" in figure["data"][0]]
        if not (section.sentences or section.rows or section.figures or labelled):
            continue
        console.print(f"\n{section.heading}", style="bold underline")
        if section.figures:
            tiles = Table.grid("", Column(justify="right", style="bold"), "", padding=(0, 2))
            _print_table(tiles, ((one.label, one.value, one.note) for one in section.figures))
        for warning in section.warnings:
            console.print(f"Warning: {_for_a_terminal(warning)}\n", style="yellow")
        if section.rows:
            headings, *rows = section.rows
            columns = (Column(h, justify="right" if i else "left") for i, h in enumerate(headings))
            table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
            _print_table(table, rows)
        for figure in labelled:
            console.print(figure["title"])
            grid = Table.grid("", Column(justify="right"), "", padding=(0, 2))
            _print_table(grid, _text_bars(figure["data"][0]))
        for sentence in section.sentences:
            console.print(_for_a_terminal(sentence))


def _for_a_terminal(text: str) -> str:
    """A name from a file or a rate must not be able to send the terminal a command."""
    return CONTROL_CHARACTER.sub("?", worded(text, "terminal"))


def _print_table(table: Table, rows: Iterable[Sequence[str]]) -> None:
    for row in rows:
        table.add_row(*row)
    # A narrow terminal may wrap a row, but must not cut digits from it.
    console = Console(markup=False, highlight=False, emoji=False, width=250)
    with console.capture() as drawn:
        console.print(table)
    print(*map(str.rstrip, drawn.get().splitlines()), "", sep="\n")


def _text_bars(trace: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    longest = max(map(abs, trace["y"])) or 1
    for name, value, text in zip(trace["x"], trace["y"], trace["text"], strict=True):
        yield name, text, ("#" if value > 0 else "-") * round(BAR_WIDTH * abs(value) / longest)


def as_html(title: str, sections: Iterable[Section]) -> str:
    from jinja2 import Environment
    from plotly.offline import get_plotlyjs

    template = (files(__package__) / "report.html").read_text("utf-8")
    page = Environment(autoescape=True).from_string(template)
    sections = [section.for_audience("report") for section in sections]
    return page.render(title=title, sections=sections, plotly=get_plotlyjs())
