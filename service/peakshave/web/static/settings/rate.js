// The electricity rate: typed in from a bill, or taken from an OpenEI file.
import { card, folded, h } from "../dom.js";
import { fieldGrid, numberField, radios, textField } from "../forms/fields.js";
import { listEditor, redrawable } from "../forms/lists.js";
import { demandChargeFields } from "./demand_charges.js";
import { energyPriceFields } from "./energy_prices.js";
import { pastPeakFields, ratchetFields } from "./ratchets.js";
import { rateFileFields } from "./rate_file.js";
import { ratePicture } from "./rate_picture.js";

const FIXED_CHARGES = {
  fixed_charge_per_cycle: "Fixed charge per cycle",
  fixed_charge_per_day: "Fixed charge per day",
  minimum_charge_per_cycle: "Minimum bill per cycle",
  minimum_charge_per_day: "Minimum bill per day",
};
// A tariff has the settings of one source or the other, never both.
const SETTINGS_BY_SOURCE = {
  typed: [
    "demand_charge_per_kw",
    "demand_charges",
    "energy_prices",
    "ratchet",
    ...Object.keys(FIXED_CHARGES),
  ],
  file: ["urdb"],
};
const SOURCES = [
  ["typed", "Type it in from a bill"],
  ["file", "Use a rate file from OpenEI"],
];

export function rateCard(site) {
  const tariff = site.at("tariff");
  const putAside = tariff.at("source").aside; // the other source's name and settings
  let source = tariff.at("urdb").value || putAside.value?.source === "typed" ? "file" : "typed";

  const fields = redrawable((redraw) => {
    function changeSource(chosen, settings = putAside.value ?? {}) {
      putAside.value = { source };
      for (const name of SETTINGS_BY_SOURCE[source]) {
        putAside.at(name).value = tariff.at(name).value;
        tariff.at(name).value = undefined;
      }
      for (const name of SETTINGS_BY_SOURCE[chosen]) tariff.at(name).value = settings[name];
      source = chosen;
      redraw();
    }
    const typed = source === "typed";
    return [
      radios("Where the rate comes from", SOURCES, source, changeSource),
      !typed && rateFileFields(tariff, (charges) => changeSource("typed", charges)),
      mainFields(site, typed),
      typed && [energyPriceFields(tariff), demandChargeFields(tariff)],
      h("div.folds", ratchetPart(tariff, typed), otherChargesPart(tariff, typed), datesPart(site)),
    ];
  });
  fields.dataset.path = tariff.name;
  return card("Electricity rate", fields, ratePicture(site));
}

function mainFields(site, typed) {
  const tariff = site.at("tariff");
  return fieldGrid(
    typed &&
      numberField(tariff.at("demand_charge_per_kw"), "Demand charge per kW", {
        min: 0,
        hint: "On the cycle's highest draw, at any hour.",
      }),
    numberField(tariff.at("energy_price_per_kwh"), "Energy price per kWh", {
      hint: typed ? "Such as 0.12, not in cents." : "Only for a rate that has no energy prices.",
    }),
    textField(tariff.at("currency"), "Currency", {
      required: true,
      pattern: "[A-Z]{3}",
      "data-mismatch": "Use three capital letters, such as EUR.",
    }),
    numberField(site.at("billing", "start_day"), "Billing cycle starts on day", {
      min: 1,
      max: 31,
      step: 1,
      hint: "Of each month.",
    }),
  );
}

function ratchetPart(tariff, typed) {
  return folded(
    "Ratchet and minimum demand",
    tariff.usesAny("ratchet", "past_peaks", "min_billed_kw"),
    typed && ratchetFields(tariff.at("ratchet"), "The charge on all hours has a ratchet"),
    pastPeakFields(tariff),
    fieldGrid(
      numberField(tariff.at("min_billed_kw"), "Contracted minimum demand, kW", {
        min: 0,
        hint: "Billed even if the peak is lower.",
      }),
    ),
  );
}

function otherChargesPart(tariff, typed) {
  const fixedField = ([name, label]) => numberField(tariff.at(name), label, { min: 0 });
  return folded(
    typed ? "Fixed charges and export" : "Export",
    tariff.usesAny(...Object.keys(FIXED_CHARGES), "export_price_per_kwh", "max_price_per_kwh"),
    fieldGrid(
      typed && Object.entries(FIXED_CHARGES).map(fixedField),
      numberField(tariff.at("export_price_per_kwh"), "Export credit per kWh", {
        hint: "For solar power sent to the grid.",
      }),
      numberField(tariff.at("max_price_per_kwh"), "Highest believable price per kWh", {
        min: 0,
        hint: "A price above it is refused as a mistake. Usually left blank.",
      }),
    ),
  );
}

function datesPart(site) {
  const [holidays, readDates] = [site.at("tariff", "holidays"), site.at("billing", "read_dates")];
  return folded(
    "Holidays and meter-read dates",
    holidays.value?.length || readDates.value?.length,
    h("small", "A holiday takes the prices for “Holidays”, or a rate file's weekend prices."),
    dateList(holidays, "Holiday", "Add a holiday"),
    h("small", "If cycles do not start on the same day each month, give the dates from the bills."),
    dateList(readDates, "Meter read", "Add a meter-read date"),
  );
}

function dateList(setting, noun, addText) {
  const list = listEditor(setting, {
    noun,
    itemFields: (date, index) =>
      textField(date, `${noun} ${index + 1}`, { type: "date", required: true }),
    compact: true,
    additions: [[addText, () => undefined]],
  });
  list.classList.add("dates");
  return list;
}
