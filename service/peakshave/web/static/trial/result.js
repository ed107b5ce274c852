// The answer to a trial, in the sections that the report and the terminal also show.
import { card, folded, h, notice, table, tile } from "../dom.js";
import { capitalised } from "../format.js";
import { plot } from "../plot.js";
import { plainPhrase, plainWords } from "../words/messages.js";
import { POLICY_NAMES } from "../words/policies.js";

const MOST_COLUMNS_ON_A_PHONE = 4;

export const resultCards = ({ sections }, fileNames) =>
  sections.map((section) => sectionCard(section, fileNames));

function sectionCard({ heading, figures, warnings, rows, sentences, charts, detail }, fileNames) {
  const title = plainPhrase(heading);
  const tiles = figures.map(({ label, value, note }) => tile(label, value, note));
  const body = [
    tiles.length > 0 && h("div.tiles", tiles),
    warnings.map((warning) => notice(plainWords(warning, fileNames))),
    rows.length > 0 && sectionTable(title, rows),
    sentences.map((sentence) => h("p", plainWords(sentence, fileNames))),
    charts.map(sectionChart),
  ];
  return detail ? h("section.card", folded(title, false, body)) : card(title, body);
}

function sectionTable(label, [titles, ...rows]) {
  const words = (text) => POLICY_NAMES[text] ?? capitalised(text);
  const column = (title, index) => [words(title), (row) => words(row[index]), index ? "" : ".text"];
  const classes = titles.length > MOST_COLUMNS_ON_A_PHONE ? ".stacked" : "";
  return table(label, titles.map(column), rows, classes);
}

function sectionChart({ title, data, layout }) {
  const fitted = {
    ...layout,
    margin: { t: 8, r: 8, b: 8, l: 8 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { ...layout.xaxis, automargin: true, fixedrange: true },
    yaxis: { ...layout.yaxis, automargin: true, fixedrange: true },
  };
  const caption = plainPhrase(title);
  return h("figure", h("figcaption", caption), plot(caption, data, fitted));
}
