// A cycle's readings, a day at a time.
import { request, sitePath } from "../api.js";
import { button, h, notice, saveFile, table } from "../dom.js";
import { formatDate, formatKw, formatPrice, formatTime, isoDate, utcOffset } from "../format.js";
import { hasGenerator } from "../settings/equipment.js";
import { correctReading, undoButton } from "./correction.js";
import { fillGap } from "./gap.js";

const SOURCES = { decision: "Setpoint", metered: "Metered", history: "Imported" };

let chosenDay; // outlives a refresh, so that a correction does not lose the place
const keepPlace = (saved) => (chosenDay = isoDate(saved.timestamp));

export function ledgerCard({ site, status, cycle, readings: sinceTheWeekBefore }) {
  const readings = sinceTheWeekBefore.filter(
    ({ timestamp }) => Date.parse(timestamp) >= Date.parse(cycle.start),
  );
  const mayCorrect = status.role !== "viewer";
  const actions = (reading) =>
    h("div.actions", undoButton(site, reading, readings.length === 1), editButton(site, reading));
  const picker = dayPicker(readings);
  const tableBox = h("div");
  function showDay() {
    const ofTheDay = readings.filter((reading) => reading.timestamp.startsWith(picker.value));
    const columns = ledgerColumns(site, cycle.currency, ofTheDay, mayCorrect && actions);
    tableBox.replaceChildren(table("Readings", columns, ofTheDay.reverse(), ".short"));
  }
  picker.onchange = () => {
    chosenDay = picker.value;
    showDay();
  };
  showDay();

  const showError = (error) => tableBox.prepend(notice(error.message, "bad"));
  const tools = h(
    "div.row",
    picker,
    mayCorrect && button("Fill a gap", () => fillGap(site, cycle, readings, keepPlace)),
    button("Download CSV", () => downloadCsv(site, cycle).catch(showError)),
  );
  return h("section.card", h("div.row.spread", h("h2", "Readings"), tools), tableBox);
}

function dayPicker(readings) {
  const days = [...new Set(readings.map(({ timestamp }) => isoDate(timestamp)))].reverse();
  const option = (day) => h("option", { value: day, selected: day === chosenDay }, formatDate(day));
  return h("select", { "aria-label": "Day" }, days.map(option));
}

function ledgerColumns(site, currency, readings, actions) {
  // When the clocks change, a time of day can occur twice. The offset tells the two apart.
  const clocksChange = new Set(readings.map(({ timestamp }) => utcOffset(timestamp))).size > 1;
  const timeCell = ({ timestamp, corrected }) => [
    formatTime(timestamp),
    clocksChange && h("span.quiet", ` ${utcOffset(timestamp)}`),
    corrected && h("small.corrected", "Corrected"),
  ];
  return [
    ["Time", timeCell, ".text"],
    ["Load", (reading) => formatKw(reading.demand_kw)],
    hasGenerator(site) && ["Generator", (reading) => formatKw(reading.generator_kw)],
    site.battery && ["Battery", (reading) => formatKw(reading.battery_kw)],
    ["Grid", (reading) => formatKw(reading.grid_kw), ".optional"],
    ["Limit", (reading) => formatKw(reading.grid_limit_kw), ".optional"],
    ["Price per kWh", (reading) => formatPrice(reading.price_per_kwh, currency), ".optional"],
    ["Source", (reading) => SOURCES[reading.source], ".optional"],
    actions && ["Action", actions],
  ];
}

function editButton(site, reading) {
  const attributes = {
    onclick: () => correctReading(site, reading, keepPlace),
    "aria-label": `Edit ${formatTime(reading.timestamp)}`,
    "data-focus-key": reading.timestamp,
  };
  return h("button.link", attributes, "Edit");
}

// A plain link could not carry the key, so the file is fetched first and then saved.
async function downloadCsv(site, cycle) {
  const query = { from: cycle.start, to: cycle.end, format: "csv" };
  const response = await request("GET", `${sitePath(site.site_id)}/readings`, { query });
  saveFile(`${site.site_id}-${isoDate(cycle.start)}.csv`, await response.blob());
}
