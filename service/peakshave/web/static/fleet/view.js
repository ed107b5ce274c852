// Every site at a glance, with those that need attention first.
import { get, withoutBlanks } from "../api.js";
import { emptyState, h, pageHeading, table } from "../dom.js";
import {
  colouredSaving,
  formatDate,
  formatDateTime,
  formatKw,
  formatNumber,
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
  const savings = fleetSavings(counts.sites, signal);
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
    ["Generator", ({ decision }) => formatKw(decision?.generator_kw || null), ".optional"],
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
  return h("div", stateBadge(site), lastHeard && h("small", `since ${lastHeard}`));
}

function batteryCell({ decision }) {
  const kw = decision?.battery_kw;
  return kw ? [formatKw(Math.abs(kw)), kw < 0 && h("small", "charging")] : "–";
}

function gridCell({ decision }) {
  const limit = decision?.grid_limit_kw;
  return [formatKw(decision?.grid_kw), limit != null && h("small", `limit ${formatKw(limit)}`)];
}

function savingCell({ savings, currency, cycle_end }) {
  return h(
    "div",
    colouredSaving(savings, currency),
    isPast(cycle_end) && h("small", `ended ${formatDate(cycle_end)}`),
  );
}
