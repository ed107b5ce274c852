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
import { isInDoubt } from "./tiles.js";

export function cyclesCard(site, status, firstPage) {
  const box = h("div.stack");
  function show(cycles, cursor) {
    function showOlder() {
      const query = { order: "newest", limit: 12, cursor };
      const older = get(`${sitePath(site.site_id)}/cycles`, query);
      const draw = ({ items, next }) => {
        show([...cycles, ...items], next);
        box.querySelectorAll("a")[cycles.length].focus();
      };
      box.lastChild.replaceWith(deferred(older, draw, h("p.quiet", "Loading…")));
    }
    box.replaceChildren(table("Cycles", columnsOf(site, status), cycles));
    if (cursor) box.append(h("div", button("Older cycles", showOlder, ".link")));
  }
  show(firstPage.items, firstPage.next);
  return card("Cycles", box);
}

function columnsOf(site, status) {
  const startCell = ({ start }) =>
    h("a", { href: `${siteAddress(site.site_id)}?cycle=${isoDate(start)}` }, formatDate(start));
  function savingCell(cycle) {
    if (!cycle.decided_intervals) return h("span.quiet", "History");
    return colouredSaving(
      isInDoubt(cycle, status) ? status.savings : cycle.savings,
      cycle.currency,
    );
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
    ["Best possible", (cycle) => formatMoney(cycle.optimal_cost, cycle.currency), ".optional"],
    ["Bill", (cycle) => formatMoney(cycle.cost.total, cycle.currency)],
    ["Saved", savingCell],
  ];
}
