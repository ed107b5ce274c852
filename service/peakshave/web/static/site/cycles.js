// A site's billing cycles, newest first.
import { get, sitePath } from "../api.js";
import { button, card, h, table } from "../dom.js";
import {
  colouredSaving,
  formatDate,
  formatKw,
  formatMoney,
  formatNumber,
  isoDate,
} from "../format.js";
import { deferred } from "../navigation.js";
import { hasGenerator } from "../settings/equipment.js";
import { siteAddress } from "./heading.js";

// A page of cycles comes without their best possible bills, which are filled in as they come.
export function cyclesCard(site, firstPage, signal) {
  const box = h("div.stack");
  const path = `${sitePath(site.site_id)}/cycles`;
  const optima = new Map();
  function bestCell({ start, currency }) {
    if (!optima.has(start)) optima.set(start, get(`${path}/${isoDate(start)}`, {}, signal));
    const best = optima.get(start).catch(() => ({}));
    const draw = ({ optimal_cost }) => formatMoney(optimal_cost, currency);
    return deferred(best, draw, h("span.quiet", "…"));
  }
  function show(cycles, cursor) {
    function showOlder() {
      const older = get(path, { order: "newest", limit: 12, cursor, optimum: false });
      const draw = ({ items, next }) => {
        show([...cycles, ...items], next);
        box.querySelectorAll("a")[cycles.length].focus();
      };
      box.lastChild.replaceWith(deferred(older, draw, h("p.quiet", "Loading…")));
    }
    box.replaceChildren(table("Cycles", columnsOf(site, bestCell), cycles));
    if (cursor) box.append(h("div", button("Older cycles", showOlder, ".link")));
  }
  show(firstPage.items, firstPage.next);
  return card("Cycles", box);
}

function columnsOf(site, bestCell) {
  const startCell = ({ start }) =>
    h("a", { href: `${siteAddress(site.site_id)}?cycle=${isoDate(start)}` }, formatDate(start));
  function savingCell(cycle) {
    if (!cycle.decided_intervals) return h("span.quiet", "History");
    return colouredSaving(cycle.savings, cycle.currency);
  }
  return [
    ["From", startCell, ".text"],
    ["Peak", (cycle) => formatKw(cycle.peak_kw), ".optional"],
    hasGenerator(site) && [
      "Generator hours",
      (cycle) => formatNumber(cycle.generator_hours),
      ".optional",
    ],
    ["Grid only", (cycle) => formatMoney(cycle.grid_only_cost, cycle.currency), ".optional"],
    ["Best possible", bestCell, ".optional"],
    ["Bill", (cycle) => formatMoney(cycle.cost.total, cycle.currency)],
    ["Saved", savingCell],
  ];
}
