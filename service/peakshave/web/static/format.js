// Formats figures and times for display. A missing figure is shown as a dash.
import { h } from "./dom.js";

export const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export function formatNumber(value, decimals = 1) {
  if (value == null) return "–";
  return value.toLocaleString("en", { maximumFractionDigits: decimals, signDisplay: "negative" });
}

export function formatKw(value) {
  if (value == null) return "–";
  return `${formatNumber(value, Math.abs(value) < 100 ? 1 : 0)} kW`;
}

export const formatKwh = (value) => `${formatNumber(value, 0)} kWh`;
export const formatShare = (share) => `${formatNumber(share * 100)}%`;
export const counted = (count, noun) => `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

function money(value, currency, minimumFractionDigits, maximumFractionDigits) {
  if (value == null) return "–";
  const digits = { minimumFractionDigits, maximumFractionDigits };
  return value.toLocaleString("en", { style: "currency", currency, ...digits });
}

export function formatMoney(value, currency) {
  const decimals = Math.abs(value) < 100 && value !== 0 ? 2 : 0;
  return money(value, currency, decimals, decimals);
}

// A price per kWh or per kW, which needs more decimals than a sum does.
export const formatPrice = (value, currency) => money(value, currency, 2, 5);

export function colouredSaving(value, currency) {
  const text = formatMoney(value, currency);
  if (value < 0) return h("span.bad", text);
  if (value > 0) return h("span.good", text);
  return h("span.quiet", text);
}

// The API gives times in the site's zone, as 2026-07-01T14:00:00-04:00. They are cut up as text,
// so that the site's clock is shown whatever the browser's zone.
export const isoDate = (time) => time.slice(0, 10);
export const wallClock = (time) => time.slice(0, 19);
export const utcOffset = (time) => time.slice(19);
export const formatTime = (time) => time.slice(11, 16);
export const formatDateTime = (time) => `${formatDate(time)}, ${formatTime(time)}`;
export const isPast = (time) => Date.parse(time) <= Date.now();

export function formatDate(time) {
  const [year, month, day] = isoDate(time).split("-").map(Number);
  return `${day} ${MONTHS[month - 1]} ${year}`;
}

export const formatWeekday = (time) =>
  new Date(isoDate(time)).toLocaleDateString("en", { timeZone: "UTC", weekday: "short" });

// Returns the time moved along the site's clock, with no offset: 2026-07-01T14:15:00.
export function addMinutes(time, minutes) {
  const shiftedMs = Date.parse(`${time.slice(0, 16)}Z`) + minutes * 60_000;
  return wallClock(new Date(shiftedMs).toISOString());
}

// Returns the midnight that starts the time's day, or a day so many later.
export const midnight = (time, daysLater = 0) =>
  addMinutes(`${isoDate(time)}T00:00`, daysLater * 24 * 60);

// 8.5 is "08:30".
export const formatHour = (hour) =>
  `${String(Math.floor(hour)).padStart(2, "0")}:${hour % 1 ? "30" : "00"}`;

// "America/New_York" is "New York". "Etc/GMT+5" is "UTC−5", as those names have the opposite sign.
export function zoneCity(zone) {
  const name = zone.split("/").at(-1).replaceAll("_", " ");
  return name.replace("GMT+", "UTC−").replace("GMT-", "UTC+");
}

// The service's words, with a capital and a full stop.
export const sentence = (words) =>
  (words.startsWith("peakshave") ? words : capitalised(words)).replace(/(?<![.?!])$/, ".");
