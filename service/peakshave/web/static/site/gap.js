// Fills a gap in the ledger, and questions a time that does not look like one.
import { get } from "../api.js";
import { h, notice, visibleNodes } from "../dom.js";
import { formatDate, formatDateTime, formatTime, midnight, utcOffset } from "../format.js";
import { FieldError } from "../forms/errors.js";
import { checkField, choiceField, fieldGrid, textField } from "../forms/fields.js";
import { openDialog } from "../forms/form.js";
import { Setting } from "../forms/setting.js";
import { MINUTE_MS, siteTime, timesShowing } from "./clock.js";
import { meteredFields, readingsPath, saveCorrection } from "./correction.js";

const CONFIRMATION = "Yes, that is the right time";

// `readings` are those of the cycle.
export function fillGap(site, cycle, readings, whenSaved) {
  const suggested = firstGapStart(site, readings);
  const draft = new Setting({ timestamp: suggested?.slice(0, 16) });
  const time = draft.at("timestamp");
  const metered = new Setting({});
  const questionBox = h("div.stack");
  const ask = (...nodes) => questionBox.append(...visibleNodes(nodes));

  // An answer holds only for the time that it was given about.
  function askAfresh() {
    const times = time.value ? timesShowing(time.value, site.timezone) : [];
    const isGap = (one) => !readings.some(({ timestamp }) => timestamp === startOf(site, one));
    Object.assign(draft.value, { exact: times.find(isGap) ?? times[0], confirmed: undefined });
    questionBox.replaceChildren();
    ask(times.length > 1 && whichHourField(draft.at("exact"), times));
  }
  async function submit() {
    const { exact, confirmed } = draft.value;
    if (!exact) throw new FieldError(time, "The clocks went forward, so there was no such time.");
    const start = startOf(site, exact);
    await requireGap(site, start, time);
    const doubt = !confirmed && (await doubtAbout(site, cycle, start));
    if (!doubt) return whenSaved(await saveCorrection(site, start, metered.value));
    if (confirmed === undefined) {
      draft.value.confirmed = false;
      ask(notice(doubt), checkField(draft.at("confirmed"), CONFIRMATION));
    }
    throw new FieldError(time, "Change this time, or confirm it below.");
  }
  const timeField = textField(time, "Interval, site time", {
    type: "datetime-local",
    max: "9999-12-31T23:59",
    required: true,
  });
  timeField.addEventListener("input", askAfresh);
  askAfresh();
  const fields = [fieldGrid(timeField), questionBox, meteredFields(site, metered)];
  openDialog("Fill a gap", fields, h("button.primary", "Save"), submit);
}

function whichHourField(setting, [first, second]) {
  return choiceField(setting, "That time came twice", [
    [first, `The first (UTC${utcOffset(first)})`],
    [second, `The second (UTC${utcOffset(second)})`],
  ]);
}

const endOf = ({ interval_minutes }, start) => Date.parse(start) + interval_minutes * MINUTE_MS;

// Returns the start of the interval that holds this time.
function startOf({ interval_minutes, timezone }, time) {
  const pastMinutes = Number(time.slice(14, 16)) % interval_minutes;
  return siteTime(Date.parse(time) - pastMinutes * MINUTE_MS, timezone);
}

// Returns the start of the first interval that is missing between two readings, if there is one.
function firstGapStart(site, readings) {
  const lastBeforeGap = readings.find(
    ({ timestamp }, index) => Date.parse(readings[index + 1]?.timestamp) > endOf(site, timestamp),
  );
  return lastBeforeGap && siteTime(endOf(site, lastBeforeGap.timestamp), site.timezone);
}

async function firstReadingFrom(site, from) {
  const { items } = await get(readingsPath(site), { from, limit: 1 });
  return items[0];
}

// Throws if the interval has a reading, which saving would overwrite.
async function requireGap(site, start, time) {
  const found = await firstReadingFrom(site, start);
  if (found && Date.parse(found.timestamp) === Date.parse(start)) {
    const words = `The interval from ${formatTime(start)} is no gap. Use its Edit link instead.`;
    throw new FieldError(time, words);
  }
}

// Returns why this time may be a slip. One that has not ended is left for the service to refuse.
async function doubtAbout(site, cycle, start) {
  if (endOf(site, start) > Date.now()) return null;
  const instant = Date.parse(start);
  if (instant < Date.parse(cycle.start) || instant >= Date.parse(cycle.end)) {
    return (
      `${formatDateTime(start)} is outside this cycle, ${formatDate(cycle.start)} to ` +
      `${formatDate(midnight(cycle.end, -1))}. It would count in another cycle's bill, and ` +
      "could raise a ratchet."
    );
  }
  if (await firstReadingFrom(site, start)) return null;
  return (
    `${formatDateTime(start)} is after the site's latest reading. A controller could then get ` +
    "no setpoint for that interval or an earlier one."
  );
}
