// The generator and the battery. A site has either, or both.
import { card, folded } from "../dom.js";
import { checkField, fieldGrid, numberField, percentField } from "../forms/fields.js";
import { optionalPart } from "../forms/lists.js";

// The service shows a site that has no generator as having one of 0 kW.
export const hasGenerator = ({ generator }) => generator != null && generator.capacity_kw !== 0;

// By setting: its label, and any hint.
const ENGINE_LIMITS = {
  min_load_kw: ["Minimum load, kW"],
  min_run_minutes: ["Minimum run, minutes"],
  min_off_minutes: ["Minimum rest, minutes"],
  start_cost: ["Cost of a start"],
  start_seconds: ["Start time, seconds", "From a request until it takes load."],
  ramp_kw_per_hour: ["Ramp, kW per hour", "Blank: no limit."],
  min_import_kw: ["Minimum import, kW", "What it must leave for the grid to supply."],
};

// `needsSize` is false where the size is what is being asked.
export function equipmentCard(site, { needsSize = true } = {}) {
  return card(
    "Equipment",
    optionalPart(site.at("generator"), "A generator", {
      present: hasGenerator(site.value),
      initial: {},
      fields: (generator) => generatorFields(generator, needsSize),
    }),
    optionalPart(site.at("battery"), "A battery", {
      initial: { round_trip_efficiency: 0.9 },
      fields: (battery) => batteryFields(battery, needsSize),
    }),
  );
}

const amountField = (setting, label, options) =>
  numberField(setting, label, { min: 0, ...options });

function generatorFields(generator, needsSize) {
  const limitField = ([name, [label, hint]]) => amountField(generator.at(name), label, { hint });
  return [
    fieldGrid(
      amountField(generator.at("capacity_kw"), "Capacity, kW", { required: needsSize }),
      amountField(generator.at("cost_per_kwh"), "Running cost per kWh", {
        required: true,
        hint: "Fuel and wear, such as 0.30.",
      }),
      amountField(generator.at("max_hours_per_year"), "Permitted hours a year", {
        hint: "Blank: no limit. In the US, an emergency-only permit generally forbids peak shaving.",
      }),
    ),
    folded(
      "The engine's limits",
      generator.usesAny(...Object.keys(ENGINE_LIMITS), "allow_surplus"),
      fieldGrid(Object.entries(ENGINE_LIMITS).map(limitField)),
      checkField(
        generator.at("allow_surplus"),
        "A load bank can take output above the site's load",
      ),
    ),
  ];
}

function batteryFields(battery, needsSize) {
  return fieldGrid(
    amountField(battery.at("power_kw"), "Power, kW", { required: needsSize }),
    amountField(battery.at("capacity_kwh"), "Capacity, kWh", {
      required: needsSize,
      hint: "What a full battery can deliver.",
    }),
    percentField(battery.at("round_trip_efficiency"), "Round-trip efficiency, %", { min: 1 }),
    amountField(battery.at("cost_per_kwh"), "Wear per kWh delivered", { hint: "Such as 0.05." }),
    amountField(battery.at("charge_kw"), "Fastest charge, kW", { hint: "Blank: as its power." }),
    amountField(battery.at("max_soc_percent"), "Highest charge, %", { hint: "Blank: 100." }),
    amountField(battery.at("reserve_kwh"), "Reserve for outages, kWh", {
      hint: "Never used to cut a peak.",
    }),
  );
}
