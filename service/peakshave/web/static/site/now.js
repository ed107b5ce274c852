// What the site has last been told to do, and why.
import { card, h } from "../dom.js";
import { formatDateTime, formatKw } from "../format.js";
import { hasGenerator } from "../settings/equipment.js";
import { POLICIES } from "../words/tables.js";
import { equipmentIsInDoubt, stateBadge } from "../words/warnings.js";

const GENERATOR_REASONS = {
  grid_only: "the policy never uses it",
  below_limit: "demand is within the grid limit",
  holding_limit: "demand is above the grid limit, and it serves the excess",
  at_capacity: "demand is so high that it needs all its capacity",
  generator_cheaper: "its fuel costs less than the grid just now",
  ramp_limited: "it cannot change its output any faster",
  no_backfeed: "more would feed back into the grid",
  min_import: "the site must keep drawing its minimum from the grid",
  min_load: "it must not run below its minimum load",
  min_run: "it has not yet finished its minimum run",
  min_off: "it has not yet finished its minimum rest",
  max_hours: "its permitted hours for the year are used up",
  start_cost: "a start would cost more than it could save",
  generator_unavailable: "it is out of service",
};

const BATTERY_REASONS = {
  below_limit: "demand is within the grid limit",
  holding_limit: "demand is above the grid limit",
  at_capacity: "demand is so high that it needs all its power",
  battery_charging: "there is room under the grid limit",
  battery_cheaper: "grid energy is dear just now",
  battery_empty: "it has too little charge to hold the limit",
  battery_unavailable: "it is out of service",
};

export function nowCard(site, status) {
  const { state, decision } = status;
  if (!decision) {
    const text = "The site has history, but its controller has not yet asked for a setpoint.";
    return card("Not live yet", h("p.quiet", text));
  }
  const { reason, generator_kw } = decision;
  const usesBattery = site.battery && POLICIES[site.policy.name].drives_battery;
  // A decision gives one reason. It is the generator's while that runs, or is held back.
  const aboutBattery = usesBattery && !generator_kw && reason in BATTERY_REASONS;
  const sentences = [
    usesBattery && withReason(describeBattery(decision), aboutBattery && BATTERY_REASONS[reason]),
    hasGenerator(site) &&
      withReason(describeGenerator(decision), !aboutBattery && GENERATOR_REASONS[reason]),
    state !== "silent" && !equipmentIsInDoubt(status) && describeGridDraw(decision),
  ];
  return h(
    "section.card",
    h(
      "div.row",
      h("h2", state === "silent" ? "Last setpoint" : "Now"),
      stateBadge(status),
      h("span.quiet", formatDateTime(decision.timestamp)),
    ),
    h("p.lead", sentences.filter(Boolean).join(" ")),
  );
}

const withReason = (statement, reason) => `${statement}${reason ? ` because ${reason}` : ""}.`;

function describeGenerator({ generator_kw }) {
  return `The generator is ${generator_kw > 0 ? `set to ${formatKw(generator_kw)}` : "off"}`;
}

function describeBattery({ battery_kw }) {
  if (battery_kw > 0) return `The battery is set to supply ${formatKw(battery_kw)}`;
  if (battery_kw < 0) return `The battery is set to charge at ${formatKw(-battery_kw)}`;
  return "The battery is idle";
}

function describeGridDraw({ grid_kw, grid_limit_kw }) {
  if (grid_kw < 0) return `The site should then export ${formatKw(-grid_kw)}.`;
  const limit =
    grid_limit_kw == null ? "with no limit" : `against a limit of ${formatKw(grid_limit_kw)}`;
  return `The grid should then supply ${formatKw(grid_kw)}, ${limit}.`;
}
