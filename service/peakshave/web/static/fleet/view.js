// Every site at a glance, with those that need attention first.
import { get, withoutBlanks } from "../api.js";
import { emptyState, h, pageHeading, table } from "../dom.js";
import {
  colouredSaving,
  formatDate,
  formatDateTime,
  formatKw,
  formatMoney,
  formatNumber,
  formatTime,
  isPast,
} from "../format.js";
import { siteAddress } from "../site/heading.js";
import { badgeAlarm, isFault, stateBadge } from "../words/warnings.js";
import { attentionNotices } from "./attention.js";
import { fleetSavings } from "./savings.js";
import { welcome } from "./welcome.js";

const FILTERS = [
  ["", "All sites"],
  ["shaving", "Shaving now"],
  ["silent", "Gone silent"],
  ["warned", "With warnings"],
];

export async function fleetView({ query, signal }) {
  const { search = "", show = "", cursor } = query;
  const fleet = await get("fleet", { search, show, cursor });
  const { items, next, counts, role } = fleet;
  if (!counts.sites) return welcome();
  const attention = await attentionNotices(fleet);
  const savings = fleetSavings(fleet, signal);
  const addButton = role === "admin" && h("a.button.primary", { href: "#/new" }, "Add a site");
  return [
    pageHeading("Fleet", null, addButton),
    attention,
    savings.tiles,
    h("div.row.spread", filterLinks(search, show, counts), searchForm(search, show)),
    items.length
      ? h("section.card", table("Sites", columnsOf(items, savings), items, ".stacked.spacious"))
      : emptyState("No site matches", h("a", { href: "#/" }, "Show all sites")),
    pageLinks(search, show, cursor, next),
  ];
}

const fleetAddress = (query) => `#/?${new URLSearchParams(withoutBlanks(query))}`;

function searchForm(search, show) {
  const input = h("input", {
    type: "search",
    value: search,
    placeholder: "Name or id",
    "aria-label": "Search sites",
    "data-focus-key": "search",
  });
  function onsubmit(event) {
    event.preventDefault();
    location.hash = fleetAddress({ search: input.value.trim(), show });
  }
  return h("form.row.search", { role: "search", onsubmit }, input, h("button", "Search"));
}

function filterLinks(search, currentFilter, counts) {
  const links = FILTERS.map(([filter, label]) => {
    const attributes = {
      href: fleetAddress({ search, show: filter }),
      "aria-current": filter === currentFilter && "true",
      "data-focus-key": `show-${filter}`,
    };
    return h("a", attributes, `${label} `, h("strong", formatNumber(counts[filter || "sites"])));
  });
  return h("nav.switcher", { "aria-label": "Which sites" }, links);
}

function pageLinks(search, show, cursor, nextCursor) {
  const firstPage = fleetAddress({ search, show });
  const nextPage = fleetAddress({ search, show, cursor: nextCursor });
  return h(
    "div.row",
    cursor != null && h("a.button", { href: firstPage }, "First page"),
    nextCursor && h("a.button", { href: nextPage, "data-focus-key": "next" }, "Next page"),
  );
}

function columnsOf(sites, savings) {
  const anyBattery = sites.some(({ decision }) => decision?.battery_kw != null);
  return [
    ["Site", nameCell, ".text"],
    ["Status", statusCell, ".text"],
    ["Generator", generatorCell, ".optional"],
    anyBattery && ["Battery", batteryCell, ".optional"],
    ["Grid", gridCell, ".optional"],
    ["Saved this cycle", savingCell],
    savings.yearCell && ["Saved this year", savings.yearCell],
  ];
}

function nameCell(site) {
  const { site_id, name, notices } = site;
  const besideTheBadge = notices.filter((warning) => warning !== badgeAlarm(site));
  const line = (warning) => h(`small${isFault(warning) ? ".bad" : ""}`, warning.title);
  return [
    h("a", { href: siteAddress(site_id) }, name || site_id),
    name && h("small", site_id),
    besideTheBadge.map(line),
  ];
}

function statusCell(site) {
  const lastHeard = site.state === "silent" && formatDateTime(site.decision.timestamp);
  const { metered } = newsOf(site);
  return h(
    "div",
    stateBadge(site),
    lastHeard && h("small", `since ${lastHeard}`),
    metered && h("small.optional", `metered at ${formatTime(metered.timestamp)}`),
  );
}

// A silent site's last figures say nothing of what it is doing.
const newsOf = (site) => (site.state === "silent" ? {} : site);

// Only a measured value is given as a plain figure. A report need not measure every output.
function measuredKw({ metered }, name) {
  const report = metered?.metered;
  return report?.[name] == null ? null : metered[name];
}

function generatorCell(site) {
  const news = newsOf(site);
  const setKw = news.decision?.generator_kw;
  const setpoint = setKw > 0 && h("small", `set to ${formatKw(setKw)}`);
  return [formatKw(measuredKw(news, "generator_kw")), setpoint];
}

function batteryCell(site) {
  const news = newsOf(site);
  const kw = measuredKw(news, "battery_kw");
  const setKw = news.decision?.battery_kw;
  return [
    kw < 0 ? `${formatKw(-kw)} charging` : formatKw(kw),
    setKw > 0 && h("small", `set to ${formatKw(setKw)}`),
    setKw < 0 && h("small", `set to charge at ${formatKw(-setKw)}`),
  ];
}

function gridCell(site) {
  const news = newsOf(site);
  const follows = ["demand_kw", "generator_kw"].every((name) => measuredKw(news, name) != null);
  const kw = follows ? news.metered.grid_kw : measuredKw(news, "grid_kw");
  const limit = news.decision?.grid_limit_kw;
  return [formatKw(kw), limit != null && h("small", `limit ${formatKw(limit)}`)];
}

// The totals leave out a cycle that has ended, so its saving is only a note.
function savingCell({ savings, currency, cycle_end }) {
  if (!isPast(cycle_end)) return colouredSaving(savings, currency);
  const ended = `${formatMoney(savings, currency)} up to ${formatDate(cycle_end)}`;
  return h("div", "–", h("small", ended));
}
