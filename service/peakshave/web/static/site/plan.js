// The grid limits that lie ahead, and what they were planned from.
import { card, facts, h } from "../dom.js";
import { formatKw, formatTime, formatWeekday, sentence } from "../format.js";

const MOST_CHANGES = 4;

export function planCard({ status, forecast, targets }) {
  if (!forecast) return null;
  return card(
    "Plan ahead",
    targets && limitsAhead(targets),
    targets && whyLimitsDiffer(status.decision, targets[0]),
    h("small", forecast.plain_basis),
    weatherNote(forecast.weather),
  );
}

function whyLimitsDiffer({ timestamp, grid_limit_kw }, { grid_kw }) {
  if (formatKw(grid_limit_kw) === formatKw(grid_kw)) return null;
  const answered = grid_limit_kw == null ? "no limit" : `a limit of ${formatKw(grid_limit_kw)}`;
  return h(
    "small",
    `“Now” has ${answered}, which was the answer to the one reading of ${formatTime(timestamp)}, ` +
      "given that load and the equipment. These are the limits that the policy aims for, by all " +
      "that has been metered, and a closed-loop controller steers by them.",
  );
}

function limitsAhead(targets) {
  const changes = targets
    .map(({ since, grid_kw }) => ({ since, limit: grid_kw == null ? "None" : formatKw(grid_kw) }))
    .filter(({ limit }, index, all) => limit !== all[index - 1]?.limit);
  if (changes.length === 1) return facts(["Grid limit, now and ahead", changes[0].limit]);
  const when = (since, index) =>
    index ? `From ${formatWeekday(since)} ${formatTime(since)}` : "Grid limit now";
  const rows = changes.map(({ since, limit }, index) => [when(since, index), limit]);
  return facts(...rows.slice(0, MOST_CHANGES));
}

function weatherNote(weather) {
  const words = weather?.remarks ?? "No temperatures are sent for this site.";
  return h(
    "div",
    weather?.in_use
      ? h("span.badge.idle", "Weather in use")
      : h("span.badge", "Weather not in use"),
    words && h("small.below", sentence(words)),
  );
}
