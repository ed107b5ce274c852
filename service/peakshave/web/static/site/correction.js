// Corrects a reading, or fills a gap, with what was metered.
import { get, requestJson, sitePath } from "../api.js";
import { h } from "../dom.js";
import { addMinutes, formatDateTime, formatTime } from "../format.js";
import { FieldError } from "../forms/errors.js";
import { fieldGrid, numberField, textField } from "../forms/fields.js";
import { openDialog } from "../forms/form.js";
import { Setting } from "../forms/setting.js";
import { refreshView } from "../navigation.js";
import { hasGenerator } from "../settings/equipment.js";

const readingsPath = (site) => `${sitePath(site.site_id)}/readings`;

export function correctReading(site, reading, whenSaved) {
  const metered = new Setting({
    demand_kw: reading.demand_kw,
    generator_kw: reading.metered?.generator_kw,
    battery_kw: reading.metered?.battery_kw,
    price_per_kwh: reading.price_per_kwh,
  });
  const title = `Correct the reading of ${formatDateTime(reading.timestamp)}`;
  const submit = () => save(site, reading.timestamp, metered, whenSaved);
  openDialog(title, meteredFields(site, metered), h("button.primary", "Save"), submit);
}

export function fillGap(site, readings, whenSaved) {
  const time = new Setting({ timestamp: firstGapStart(site, readings) }).at("timestamp");
  const metered = new Setting({});
  async function submit() {
    await requireGap(site, time);
    await save(site, time.value, metered, whenSaved);
  }
  const timeField = textField(time, "Interval, site time", {
    type: "datetime-local",
    required: true,
  });
  const fields = meteredFields(site, metered, timeField);
  openDialog("Fill a gap", fields, h("button.primary", "Save"), submit);
}

async function save(site, timestamp, metered, whenSaved) {
  const path = `${readingsPath(site)}/${encodeURIComponent(timestamp)}`;
  whenSaved(await requestJson("PUT", path, { body: metered.value }));
  refreshView();
}

function meteredFields(site, metered, timeField) {
  const effect =
    "The peak, the bill and later decisions will follow these values. " +
    "The answer that was given stays on record.";
  const fields = fieldGrid(
    timeField,
    numberField(metered.at("demand_kw"), "Load, kW", {
      required: true,
      hint: "The grid meter plus what the equipment supplied.",
    }),
    hasGenerator(site) &&
      numberField(metered.at("generator_kw"), "Generator output, kW", {
        min: 0,
        hint: "Blank: the setpoint, capped at the load.",
      }),
    site.battery &&
      numberField(metered.at("battery_kw"), "Battery output, kW", {
        hint: "Below 0 if it charged. Blank: the setpoint.",
      }),
    numberField(metered.at("price_per_kwh"), "Price per kWh"),
  );
  return [h("p.quiet", effect), fields];
}

// Returns the start of the first interval that is missing between two readings, if there is one.
function firstGapStart({ interval_minutes }, readings) {
  const lastBeforeGap = readings.find((reading, index) => {
    const msToNext = Date.parse(readings[index + 1]?.timestamp) - Date.parse(reading.timestamp);
    return msToNext > interval_minutes * 60_000;
  });
  return lastBeforeGap && addMinutes(lastBeforeGap.timestamp, interval_minutes);
}

// Throws if the interval that holds this time has a reading, which saving would overwrite.
async function requireGap(site, time) {
  const { items } = await get(readingsPath(site), {
    from: addMinutes(time.value, 1 - site.interval_minutes),
    to: addMinutes(time.value, 1),
  });
  if (items.length) {
    const start = formatTime(items[0].timestamp);
    throw new FieldError(time, `The interval from ${start} is no gap. Use its Edit link instead.`);
  }
}
