// The chart of a day, a week or the cycle, with the plan ahead.
import { h, switcher } from "../dom.js";
import { formatDate, midnight, wallClock } from "../format.js";
import { releaseCharts } from "../plot.js";
import { powerChart } from "./chart.js";

const DAYS_AHEAD = 1; // of a live site's week
let chosenSpan = "week"; // outlives a refresh

export function timelineCard(report) {
  const [title, chartBox] = [h("h2"), h("div")];
  const spans = spansOf(report);
  const { closed } = report.cycle;
  function show(name) {
    if (!closed) chosenSpan = name;
    const { from, to } = spans[name];
    const [first, last] = [formatDate(from), formatDate(midnight(to, -1))];
    title.textContent = first === last ? first : `${first} to ${last}`;
    releaseCharts(chartBox);
    chartBox.replaceChildren(powerChart(report, from, to));
  }
  const options = Object.entries(spans).map(([name, { label }]) => [name, label]);
  const buttons = switcher("Time shown", options, closed ? "cycle" : chosenSpan, show);
  return h("section.card", h("div.row.spread", title, buttons), chartBox);
}

// Each span runs from midnight to midnight on the site's clock.
function spansOf({ cycle, readings, targets }) {
  const latest = targets?.[0].since ?? readings.at(-1).timestamp;
  const weekEnd = midnight(latest, 1 + (targets ? DAYS_AHEAD : 0));
  return {
    day: { label: targets ? "Today" : "Last day", from: midnight(latest), to: midnight(latest, 1) },
    week: { label: "Week", from: midnight(weekEnd, -7), to: weekEnd },
    cycle: { label: "Cycle", from: wallClock(cycle.start), to: wallClock(cycle.end) },
  };
}
