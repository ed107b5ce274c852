// Converts between a site's clock and instants, which are epoch milliseconds.
import { wallClock } from "../format.js";

export const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;

// Returns the instant as the API would give it: 2026-11-01T01:15:00-05:00.
export function siteTime(instant, timeZone) {
  const named = new Date(instant).toLocaleString("en", { timeZone, timeZoneName: "longOffset" });
  const offset = named.split("GMT")[1] || "+00:00";
  const aheadMs = -Date.parse(`1970-01-01T00:00${offset}`);
  return wallClock(new Date(instant + aheadMs).toISOString()) + offset;
}

// Returns the times, with their offsets, at which the clock shows `time`. There are two in the hour
// that is repeated in autumn, and none in the hour that is skipped in spring.
export function timesShowing(time, timeZone) {
  const clock = `${time.slice(0, 16)}:00`;
  const offsetNear = (shiftMs) => siteTime(Date.parse(`${clock}Z`) + shiftMs, timeZone).slice(19);
  const candidates = new Set([-DAY_MS, DAY_MS].map((shiftMs) => clock + offsetNear(shiftMs)));
  return [...candidates].filter((one) => siteTime(Date.parse(one), timeZone) === one);
}
