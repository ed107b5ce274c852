// A site's state, and the notices that the service gives of it.
import { h, notice } from "../dom.js";
import { sentence } from "../format.js";

const STATE_LABELS = {
  new: "Not live yet",
  silent: "Silent",
  shaving: "Shaving",
  idle: "On the grid",
};
export const SILENCE =
  "The controller has stopped asking. Check that it is running and can reach this service.";

export const isFault = ({ level }) => level === "fault";
export const hasAlarm = ({ notices }, code) => notices.some((one) => one.code === code);
export const equipmentIsInDoubt = (status) =>
  hasAlarm(status, "generator_not_following") || hasAlarm(status, "battery_not_following");

export function warningNotice(warning) {
  const words = [h("strong", `${warning.title}. `), sentence(warning.plain)];
  return notice(words, isFault(warning) ? "bad" : "plain");
}

// The alarm, if any, that takes the place of the state in a site's badge.
export function badgeAlarm({ state, notices }) {
  if (state === "silent") return undefined;
  return notices.find(isFault) ?? notices.find(({ level }) => level === "alarm");
}

// Still learning is no fault, so it is not red.
export function stateBadge(status) {
  const alarm = badgeAlarm(status);
  if (!alarm) return h(`span.badge.${status.state}`, STATE_LABELS[status.state]);
  return h(`span.badge${isFault(alarm) ? ".alarm" : ""}`, alarm.title);
}
