"""Findings as headings, sentences, tables and charts: for a terminal, or one HTML page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table

Chart = dict[str, Any]  # a plotly figure
COLOURS = {
    "grid-only": "#8a94a3",
    "optimal": "#1b2430",
    "auto": "#0b8a6f",
    "bed": "#d1495b",
    "lambda-bed": "#e38b1a",
    "red": "#7a5cc2",
    "lambda-red": "#2f7fd1",
    "fixed-limit": "#a3742c",
    "naive": "#c868a8",
}


@dataclass(frozen=True)
class Section:
    heading: str
    sentences: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()  # the first holds the headings
    charts: Sequence[Chart] = ()


def chart(title: str, x_title: str, y_title: str, traces: Iterable[dict[str, Any]]) -> Chart:
    axes = {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}}
    return {"title": title, "data": list(traces), "layout": axes}


def line(
    name: str, x: Iterable[Any], y: Iterable[Any], colour: str, **style: Any
) -> dict[str, Any]:
    look = {"color": colour, "width": 2, **style}
    return {"name": name, "x": list(x), "y": list(y), "mode": "lines", "line": look}


def bars(name: str, x: Iterable[Any], y: Iterable[Any]) -> dict[str, Any]:
    return {
        "type": "bar",
        "name": name,
        "x": list(x),
        "y": list(y),
        "marker": {"color": COLOURS[name]},
    }


def show(sections: Iterable[Section]) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    for section in (s for s in sections if s.sentences or s.rows):
        console.print(f"\n{section.heading}", style="bold")
        if section.rows:
            columns = (
                Column(h, justify="right" if i else "left") for i, h in enumerate(section.rows[0])
            )
            table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, padding=0)
            for row in section.rows[1:]:
                table.add_row(*row)
            # A narrow terminal may wrap a row, but must not cut digits from it.
            Console(markup=False, width=250).print(table)
        for sentence in section.sentences:
            console.print(sentence, soft_wrap=True)


def as_html(title: str, sections: Iterable[Section]) -> str:
    from jinja2 import Environment
    from plotly.offline import get_plotlyjs

    template = (files(__package__) / "report.html").read_text("utf-8")
    page = Environment(autoescape=True).from_string(template)
    return page.render(title=title, sections=sections, plotly=get_plotlyjs())
