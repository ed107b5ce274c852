// A site's state, alarms and warnings. The service gives a warning as "code: sentence".
import { h, notice } from "../dom.js";
import { capitalised } from "../format.js";
import { plainWords } from "./messages.js";

const STATE_LABELS = {
  new: "Not live yet",
  silent: "Silent",
  shaving: "Shaving",
  idle: "On the grid",
};
const ALARM_TITLES = {
  generator_not_following: "Engine not following",
  battery_not_following: "Battery not following",
  battery_limited: "Battery limited",
  frozen_reading: "Meter frozen",
  over_max_import: "Over the import limit",
  learning: "Learning",
};
const WARNING_TITLES = {
  ...ALARM_TITLES,
  check_units: "Check the units",
  gap: "Missing readings",
  next_cycle: "From the next cycle",
  not_modelled: "Not in the bill",
  own_prices: "Prices in the file",
  sigma_hat_ignored: "Forecast ignored",
  worst_case_policy: "This policy can lose money",
};
export const SILENCE =
  "The controller has stopped asking. Check that it is running and can reach this service.";

const codeOf = (warning) => warning.split(":")[0];
export const isFault = (warning) =>
  codeOf(warning) in ALARM_TITLES && codeOf(warning) !== "learning";
export const hasAlarm = ({ alarms }, code) => alarms.some((alarm) => codeOf(alarm) === code);
export const equipmentIsInDoubt = (status) =>
  hasAlarm(status, "generator_not_following") || hasAlarm(status, "battery_not_following");

export function warningTitle(warning) {
  const code = codeOf(warning);
  return WARNING_TITLES[code] ?? capitalised(code.replaceAll("_", " "));
}

export const warningText = (warning) => plainWords(warning.replace(/^\w+: /, ""));

export function warningNotice(warning) {
  const words = [h("strong", `${warningTitle(warning)}. `), warningText(warning)];
  return notice(words, isFault(warning) ? "bad" : "plain");
}

// The alarm, if any, that takes the place of the state in a site's badge.
export const badgeAlarm = ({ state, alarms }) =>
  state === "silent" ? undefined : (alarms.find(isFault) ?? alarms[0]);

// Still learning is no fault, so it is not red.
export function stateBadge(status) {
  const alarm = badgeAlarm(status);
  if (!alarm) return h(`span.badge.${status.state}`, STATE_LABELS[status.state]);
  return h(`span.badge${isFault(alarm) ? ".alarm" : ""}`, warningTitle(alarm));
}

// The latest decision's warnings, without the alarms among them, which may since have changed.
// `shown` are warnings that need not be told twice.
export function otherWarnings({ decision }, shown = []) {
  const codes = [...Object.keys(ALARM_TITLES), ...shown.map(codeOf)];
  return (decision?.warnings ?? []).filter((warning) => !codes.includes(codeOf(warning)));
}
