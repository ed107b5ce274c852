// A cycle's bill by part, and its demand charges.
import { card, folded, h, notice, table } from "../dom.js";
import {
  capitalised,
  counted,
  formatDate,
  formatDateTime,
  formatKw,
  formatMoney,
  formatPrice,
  midnight,
  sentence,
} from "../format.js";
import { deferred } from "../navigation.js";
import { hasGenerator } from "../settings/equipment.js";
import { isInDoubt, projectionOf } from "./tiles.js";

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
    (hasGenerator(site) || cycle.cost.generator > 0) && ["generator", "Generator"],
    (site.battery || cycle.cost.battery > 0) && ["battery", "Battery wear"],
    ["fixed", "Fixed charges"],
    ["total", "Total"],
  ];
  function costColumn(title, cost) {
    const cell = ([part]) =>
      h(part === "total" ? "strong" : "span", formatMoney(cost[part], cycle.currency));
    return cost && [title, cell];
  }
  const columns = [
    ["", ([, label]) => label, ".text"],
    costColumn(cycle.closed ? "Actual" : "So far", cycle.cost),
    costColumn("Grid only", cycle.grid_only_parts),
    costColumn("Best possible", cycle.optimal_parts),
    costColumn("Projected", projectionOf(report)?.projected_cost),
  ];
  const { missing_intervals: missing, unpriced_intervals: unpriced } = cycle;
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

export function demandChargesCard(report) {
  const { demand_charges, currency } = report.cycle;
  const limits = projectionOf(report)?.limits;
  const nameCell = ({ name, per_kw }) => [
    capitalised(name),
    h("small", `${formatPrice(per_kw, currency)} per kW`),
  ];
  const peakCell = ({ peak_kw, peak_at }) =>
    h("div", formatKw(peak_kw), peak_at && h("small", formatDateTime(peak_at)));
  const plannedCell = ({ name }) => formatKw(limits.find((limit) => limit.name === name)?.limit_kw);
  const columns = [
    ["Charge", nameCell, ".text"],
    ["Peak", peakCell],
    demand_charges.some(({ billed_kw, peak_kw }) => billed_kw !== peak_kw) && [
      "Billed",
      (charge) => formatKw(charge.billed_kw),
    ],
    limits?.length > 0 && ["Planned", plannedCell],
    ["Cost", (charge) => formatMoney(charge.cost, currency)],
  ];
  return card("Demand charges", table("Demand charges", columns, demand_charges, ".stacked"));
}
