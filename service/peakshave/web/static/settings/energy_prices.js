// Energy prices by time of use, and their tiers.
import { h } from "../dom.js";
import { choiceField, fieldGrid, numberField } from "../forms/fields.js";
import { listEditor, redrawable } from "../forms/lists.js";
import { Setting } from "../forms/setting.js";
import { allHours, hoursFields, weekdayAfternoons } from "./hours.js";

// A tier's start has a setting for each unit in which it can be given.
const TIER_UNITS = [
  ["above_kwh", "kWh a cycle"],
  ["above_kwh_per_day", "kWh a day"],
  ["above_kwh_per_kw", "kWh per kW billed"],
  ["above_kwh_per_kw_per_day", "kWh per kW a day"],
];

export function energyPriceFields(tariff) {
  const hint =
    "Hours that none of these covers take the energy price above. " +
    "Where two overlap, the earlier one in the list applies.";
  const list = listEditor(tariff.at("energy_prices"), {
    noun: "Energy price",
    itemFields: priceFields,
    ordered: true,
    additions: [
      ["Add a time-of-use price", weekdayAfternoons],
      ["Add a tiered price", () => ({ ...allHours(), tiers: [{}] })],
    ],
  });
  return [h("div", h("h3", "Energy prices by time of use or by tier"), h("small", hint)), list];
}

function priceFields(price) {
  return [
    fieldGrid(numberField(price.at("price_per_kwh"), "Price per kWh", { required: true })),
    hoursFields(price),
    listEditor(price.at("tiers"), {
      noun: "Tier",
      itemFields: tierFields,
      compact: true,
      additions: [["Add a tier", () => ({})]],
    }),
  ];
}

// A tier usually has one start. A stored one may have several, of which the lowest counts.
function tierFields(tier) {
  const given = TIER_UNITS.map(([unit]) => unit).filter((unit) => tier.at(unit).value != null);
  const units = new Setting({ chosen: given.length ? given : ["above_kwh"] }).at("chosen");
  return redrawable((redraw) => {
    const starts = units.value.map((unit, index) => {
      const free = TIER_UNITS.filter(([other]) => other === unit || !units.value.includes(other));
      function onChange() {
        tier.at(units.value[index]).value = tier.at(unit).value;
        tier.at(unit).value = undefined;
        redraw();
      }
      return [
        numberField(tier.at(unit), index ? "Or above" : "Above", { required: true, min: 0 }),
        choiceField(units.at(index), "Counted in", free, { onChange }),
      ];
    });
    const price = numberField(tier.at("price_per_kwh"), "Tier's price per kWh", { required: true });
    return fieldGrid(starts, price);
  });
}
