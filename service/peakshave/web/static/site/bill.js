// A cycle's cost by part, and the utility's bill line by line.
import { card, folded, h, notice, table } from "../dom.js";
import {
  capitalised,
  counted,
  formatDate,
  formatDateTime,
  formatKw,
  formatMoney,
  formatNumber,
  midnight,
  sentence,
} from "../format.js";
import { deferred } from "../navigation.js";
import { hasGenerator } from "../settings/equipment.js";
import { siteAddress } from "./heading.js";
import { isInDoubt, projectionOf } from "./tiles.js";

const SUMS = ["utility", "total"];
const ENERGY_LINES = {
  price: "Energy",
  mean_price: "Energy, at its mean price",
  tiers: "Added by energy tiers",
  export: "Export",
};

// The best possible bill can take seconds, so the card is first drawn without it.
export function billCard(report) {
  const draw = (cycle) => drawnBill(report, { ...cycle, closed: report.cycle.closed });
  return deferred(
    report.withOptimum.catch(() => report.cycle),
    draw,
    draw(report.cycle),
  );
}

function drawnBill(report, cycle) {
  const { site, status } = report;
  const parts = [
    ["energy", "Grid energy"],
    ["demand", "Demand charges"],
    ["fixed", "Fixed charges"],
    ["utility", "The utility's bill"],
    (hasGenerator(site) || cycle.cost.generator > 0) && ["generator", "Generator"],
    (site.battery || cycle.cost.battery > 0) && ["battery", "Battery wear"],
    ["total", "Total"],
  ];
  function costColumn(title, cost) {
    if (!cost) return null;
    const amounts = { ...cost, utility: cost.total - cost.generator - cost.battery };
    const cell = ([part]) =>
      h(SUMS.includes(part) ? "strong" : "span", formatMoney(amounts[part], cycle.currency));
    return [title, cell];
  }
  const columns = [
    ["", ([, label]) => label, ".text"],
    costColumn(cycle.closed ? "Actual" : "So far", cycle.cost),
    costColumn("Grid only", cycle.grid_only_parts),
    costColumn("Best possible", cycle.optimal_parts),
    costColumn("Projected", projectionOf(report)?.projected_cost),
  ];
  const missing = missingIntervals(cycle, site);
  const unpriced = cycle.unpriced_intervals;
  return card(
    `Bill for ${formatDate(cycle.start)} to ${formatDate(midnight(cycle.end, -1))}`,
    table("Bill by part", columns, parts.filter(Boolean), ".stacked"),
    isInDoubt(cycle, status) &&
      notice("This bill takes the equipment that has failed as idle, wherever it was not metered."),
    missing > 0 && notice(`These figures leave out ${counted(missing, "missing interval")}.`),
    unpriced > 0 &&
      notice(
        `These figures have no energy cost for ${counted(unpriced, "interval")} with no price.`,
      ),
    folded("About these figures", false, h("small", aboutTheBill(cycle))),
  );
}

// To the service, a silent site's last cycle is still open.
function missingIntervals(cycle, site) {
  if (!cycle.closed) return cycle.missing_intervals;
  const minutes = (Date.parse(cycle.end) - Date.parse(cycle.start)) / 60_000;
  return Math.round(minutes / site.interval_minutes) - cycle.intervals;
}

function aboutTheBill({ optimal_is_bound, guarantee, currency }) {
  const sentences = [
    "“Grid only” is the same load with the equipment idle.",
    "“Best possible” is the bill so far with perfect hindsight, which no policy has.",
    optimal_is_bound && "Here it is a lower bound: the true best may be somewhat dearer.",
  ];
  if (!guarantee.holds) {
    sentences.push(sentence(`No highest cost is guaranteed: ${guarantee.notes.join("; ")}`));
  } else if (guarantee.max_cost != null) {
    const most = formatMoney(guarantee.max_cost, currency);
    sentences.push(`These readings were guaranteed to cost at most ${most}.`);
  }
  return sentences.filter(Boolean).join(" ");
}

// Each line has the digits that it takes to multiply out, to the cent.
export function chargesCard(report) {
  const { site, cycle } = report;
  const money = (amount, maximumFractionDigits = 2) =>
    amount.toLocaleString("en", {
      style: "currency",
      currency: cycle.currency,
      minimumFractionDigits: 2,
      maximumFractionDigits,
    });
  const limits = projectionOf(report)?.limits;
  const lines = [
    ...cycle.energy_charges.map(energyLine),
    ...cycle.demand_charges.map((charge) => demandLine(charge, limits)),
    cycle.cost.fixed !== 0 && { name: "Fixed and minimum charges", cost: cycle.cost.fixed },
    { name: h("strong", "In all"), cost: cycle.utility_cost },
  ];
  const quantityCell = ({ quantity, unit }) => unit && `${formatNumber(quantity, 4)}\u00a0${unit}`;
  const columns = [
    ["Charge", ({ name, note }) => [name, note && h("small", note)], ".text"],
    ["Quantity", quantityCell],
    ["Price", ({ price }) => (price == null ? null : money(price, 8))],
    ["Cost", ({ cost }) => money(cost)],
  ];
  const kwh = (amount) => `${formatNumber(amount, 1)} kWh`;
  return card(
    "The utility's charges",
    table("The utility's charges", columns, lines.filter(Boolean), ".stacked"),
    h(
      "p.quiet",
      `Imported ${kwh(cycle.imported_kwh)}, and exported ${kwh(cycle.exported_kwh)}. `,
      h("a", { href: siteAddress(site.site_id, "bills") }, "Check against real bills"),
    ),
  );
}

function energyLine({ kind, kwh, price_per_kwh, cost }) {
  return { name: ENERGY_LINES[kind], quantity: kwh, unit: "kWh", price: price_per_kwh, cost };
}

function demandLine({ name, per_kw, peak_kw, peak_at, billed_kw, cost }, limits) {
  const planned = limits?.find((limit) => limit.name === name)?.limit_kw;
  const hasTiers = Math.abs(per_kw * billed_kw - cost) > 0.01;
  const notes = [
    `Peak of ${formatNumber(peak_kw, 4)} kW${peak_at ? ` on ${formatDateTime(peak_at)}` : ""}.`,
    billed_kw > peak_kw && "A ratchet or a minimum bills more.",
    hasTiers && "The price is the mean over its tiers.",
    planned != null && `The plan is ${formatKw(planned)}.`,
  ];
  return {
    name: `${capitalised(name)} demand`,
    note: notes.filter(Boolean).join(" "),
    quantity: billed_kw,
    unit: "kW",
    price: hasTiers ? cost / billed_kw : per_kw,
    cost,
  };
}
