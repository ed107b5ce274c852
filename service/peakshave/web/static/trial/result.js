// The answer to a trial, in the sections that the report and the terminal also show.
import { card, folded, h, notice, table, tile } from "../dom.js";
import { capitalised } from "../format.js";
import { plot } from "../plot.js";
import { POLICIES } from "../words/tables.js";

// A table with more columns or longer figures is shown on a phone as a list.
const MOST_COLUMNS = 4;
const LONGEST_FIGURE = "9,999,999".length;

export const resultCards = ({ sections }) => sections.map(sectionCard);

function sectionCard({ heading, figures, warnings, rows, has_total, sentences, charts, detail }) {
  const tiles = figures.map(({ label, value, note }) =>
    tile(label, unbroken(value), unbroken(note)),
  );
  const body = [
    tiles.length > 0 && h("div.tiles", tiles),
    warnings.map((warning) => notice(warning)),
    rows.length > 0 && sectionTable(heading, rows, has_total),
    sentences.map((words) => h("p", capitalised(words))),
    charts.map(sectionChart),
  ];
  return detail ? h("section.card", folded(heading, false, body)) : card(heading, body);
}

// Keeps each number on one line with its unit.
const unbroken = (text) => text?.replace(/(\d) (?=[kA-Z])/g, "$1\u00a0");

function sectionTable(label, [titles, ...rows], hasTotal) {
  const total = hasTotal && rows.at(-1);
  const words = (text) => POLICIES[text]?.label ?? capitalised(text);
  const cell = (row, index) => h(row === total ? "strong" : "span", words(row[index]));
  const column = (title, index) => [words(title), (row) => cell(row, index), index ? "" : ".text"];
  const isLong = (row) => row.slice(1).some((figure) => figure.length > LONGEST_FIGURE);
  const isWide = titles.length > MOST_COLUMNS || rows.some(isLong);
  return table(label, titles.map(column), rows, isWide ? ".stacked" : "");
}

function sectionChart({ title, data, layout }) {
  const fitted = {
    ...layout,
    margin: { t: 8, r: 8, b: 8, l: 8 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { ...layout.xaxis, automargin: true, fixedrange: true },
    yaxis: { ...layout.yaxis, automargin: true, fixedrange: true },
  };
  const chart = plot(title, data, fitted);
  if (layout.height) chart.style.height = `${layout.height}px`;
  return h("figure", h("figcaption", title), chart);
}
