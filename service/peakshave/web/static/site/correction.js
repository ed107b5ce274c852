// Corrects a reading with what was metered, and takes a correction back.
import { request, requestJson, sitePath } from "../api.js";
import { button, folded, h, notice } from "../dom.js";
import { forgetSavings } from "../fleet/savings.js";
import { formatDateTime, formatKw } from "../format.js";
import { checkField, fieldGrid, numberField } from "../forms/fields.js";
import { openDialog } from "../forms/form.js";
import { Setting } from "../forms/setting.js";
import { goTo, refreshView } from "../navigation.js";
import { hasGenerator } from "../settings/equipment.js";
import { MINUTE_MS } from "./clock.js";
import { siteAddress } from "./heading.js";

const EFFECT =
  "The peak, the bill and later decisions will follow what you change, and you can undo it. " +
  "Alarms, and the answer that was given, stay as they are.";

export const readingsPath = (site) => `${sitePath(site.site_id)}/readings`;
const readingPath = (site, timestamp) => `${readingsPath(site)}/${encodeURIComponent(timestamp)}`;

export function correctReading(site, reading, whenSaved) {
  const { demand_kw, price_per_kwh, outage } = reading;
  const shown = { ...reading.metered, demand_kw, price_per_kwh, outage };
  const metered = new Setting({ ...shown });
  async function submit() {
    const changes = Object.entries(metered.value).filter(([name, value]) => value !== shown[name]);
    if (changes.length === 0) return;
    whenSaved(await saveCorrection(site, reading.timestamp, Object.fromEntries(changes)));
  }
  const title = `Correct the reading of ${formatDateTime(reading.timestamp)}`;
  const fields = [cautions(site, reading), meteredFields(site, metered)];
  openDialog(title, fields, h("button.primary", "Save"), submit);
}

// Only these figures change. Returns the reading as it then stands.
export async function saveCorrection(site, timestamp, figures) {
  const body = { ...figures, live: false };
  const saved = await requestJson("PUT", readingPath(site, timestamp), { body });
  forgetSavings();
  refreshView();
  return saved;
}

function cautions({ interval_minutes }, { timestamp, metered, grid_kw }) {
  const isRunning = Date.parse(timestamp) + interval_minutes * MINUTE_MS > Date.now();
  return [
    isRunning &&
      notice("This interval has not ended. What you change will override the controller's report."),
    metered?.doubted_kw > 0 &&
      metered.grid_kw > grid_kw &&
      notice(
        `The grid meter showed ${formatKw(metered.grid_kw)}, but that was doubted, and ` +
          `${formatKw(grid_kw)} is counted. If the utility's meter agrees with it, add ` +
          `${formatKw(metered.grid_kw - grid_kw)} to the load.`,
      ),
  ];
}

// A figure that is known can be changed, but not taken away.
export function meteredFields(site, metered) {
  function figure(name, label, ifBlank, { note, ...options } = {}) {
    const required = metered.at(name).value != null;
    const hint = [note, !required && `Blank: ${ifBlank}.`].filter(Boolean).join(" ") || undefined;
    return numberField(metered.at(name), label, { required, hint, ...options });
  }
  const main = fieldGrid(
    numberField(metered.at("demand_kw"), "Load, kW", {
      required: true,
      hint: "The grid meter plus what the equipment supplied.",
    }),
    hasGenerator(site) &&
      figure("generator_kw", "Generator output, kW", "the setpoint, up to the load"),
    site.battery &&
      figure("battery_kw", "Battery output, kW", "the setpoint", {
        note: "Below 0 if it charged.",
      }),
    figure("price_per_kwh", "Price per kWh", "the rate's"),
  );
  const running = hasGenerator(site) && [
    figure("generator_minutes", "Minutes run", "judged from the output", { min: 0 }),
    figure("generator_starts", "Times started", "judged from the output", { min: 0, step: 1 }),
  ];
  const outage = checkField(metered.at("outage"), "The grid was down");
  const title = running ? "Running time and outage" : "Outage";
  return [h("p.quiet", EFFECT), main, folded(title, false, running && fieldGrid(running), outage)];
}

// What a controller was told, or has reported, stays. Any other reading can be removed.
export function undoButton(site, reading, isOnlyOneOfCycle) {
  const { timestamp, corrected, uncorrected, decision, metered } = reading;
  if (!corrected && (decision || !metered || metered.live)) return null;
  async function undo() {
    await request("DELETE", readingPath(site, timestamp));
    forgetSavings();
    const cycleHasGone = isOnlyOneOfCycle && !uncorrected;
    if (cycleHasGone && location.hash !== siteAddress(site.site_id))
      goTo(siteAddress(site.site_id));
    else refreshView();
  }
  const action = uncorrected ? "Undo" : "Remove";
  const what = `the ${uncorrected ? "correction" : "reading"} of ${formatDateTime(timestamp)}`;
  const effect = uncorrected
    ? `The load goes back to ${formatKw(uncorrected.demand_kw)} and the grid draw to ` +
      `${formatKw(uncorrected.grid_kw)}, with all else as it was.`
    : "It leaves a gap. The peak, the bill and later decisions will follow.";
  const ask = () =>
    openDialog(`${action} ${what}?`, h("p", effect), h("button.primary", action), undo);
  const control = button(action, ask, ".link");
  control.ariaLabel = `${action} ${what}`;
  return control;
}
