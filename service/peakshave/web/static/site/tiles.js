// A cycle's main figures, and the year's saving.
import { h, tile } from "../dom.js";
import { colouredSaving, formatKw, formatMoney, formatShare } from "../format.js";
import { deferred } from "../navigation.js";
import { equipmentIsInDoubt } from "../words/warnings.js";

// Nothing is projected for a site that is not live, or whose equipment has stopped following.
export const projectionOf = ({ status, forecast, targets }) =>
  targets && !equipmentIsInDoubt(status) ? forecast : null;

export const isInDoubt = (cycle, status) =>
  equipmentIsInDoubt(status) && status.cycle_end === cycle.end;

export function cycleTiles(report) {
  const { cost, currency, peak_kw, closed } = report.cycle;
  const { projected_cost, planned_limit_kw } = projectionOf(report) ?? {};
  return h(
    "div.tiles",
    savingTile(report),
    deferred(report.savings, yearTile, tile("Saved this year", "…")),
    tile(
      closed ? "Bill" : "Bill so far",
      formatMoney(cost.total, currency),
      projected_cost && `${formatMoney(projected_cost.total, currency)} projected`,
    ),
    tile(
      "Peak grid draw",
      formatKw(peak_kw),
      planned_limit_kw != null && `${formatKw(planned_limit_kw)} planned`,
    ),
  );
}

function savingTile(report) {
  const { cycle, status } = report;
  const label = cycle.closed ? "Saved" : "Saved so far";
  if (isInDoubt(cycle, status)) {
    const saving = colouredSaving(cycle.savings, cycle.currency);
    return tile(label, saving, "without output that was never seen");
  }
  const projected = projectionOf(report)?.projected_savings;
  const note = projected == null ? "against the grid alone" : projectionNote(projected, cycle);
  return tile(label, colouredSaving(cycle.savings, cycle.currency), note);
}

// A peak is cut early in a cycle, and holding it down costs fuel or wear until the end.
function projectionNote(projected, { savings, currency }) {
  const why = projected < savings ? ", after the running costs to come" : " for the cycle";
  return `${formatMoney(projected, currency)} projected${why}`;
}

function yearTile({ year, year_savings, year_grid_only_cost, currency }) {
  const share = year_grid_only_cost > 0 && formatShare(year_savings / year_grid_only_cost);
  return tile(
    `Saved in ${year}`,
    colouredSaving(year_savings, currency),
    share && `${share} of the bills`,
  );
}
