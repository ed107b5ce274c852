// Demand charges by time of use, and their tiers.
import { folded, h } from "../dom.js";
import { fieldGrid, numberField, textField } from "../forms/fields.js";
import { listEditor } from "../forms/lists.js";
import { allHours, hoursFields, weekdayAfternoons } from "./hours.js";
import { ratchetFields } from "./ratchets.js";

export function demandChargeFields(tariff) {
  const charges = tariff.at("demand_charges");
  const hint = "Each is billed on the highest draw in its own hours, on top of any charge above.";
  const list = listEditor(charges, {
    noun: "Demand charge",
    itemFields: chargeFields,
    additions: [
      [
        "Add a time-of-use charge",
        () => ({ name: unusedName(charges, "Peak hours"), when: [weekdayAfternoons()] }),
      ],
      [
        "Add a tiered charge",
        () => ({ name: unusedName(charges, "All hours"), when: [allHours()], tiers: [{}] }),
      ],
    ],
  });
  return [h("div", h("h3", "Demand charges by time of use or by tier"), h("small", hint)), list];
}

function unusedName(charges, name) {
  const taken = (charges.value ?? []).map((charge) => charge.name);
  let unused = name;
  for (let number = 2; taken.includes(unused); number++) unused = `${name} ${number}`;
  return unused;
}

function chargeFields(charge) {
  const price = { required: true, hint: "Below 0 for a credit." };
  return [
    fieldGrid(
      textField(charge.at("name"), "Name of the charge", { maxlength: 200 }),
      numberField(charge.at("per_kw"), "Price per kW", price),
    ),
    listEditor(charge.at("when"), {
      noun: "Hours",
      itemFields: hoursFields,
      compact: true,
      fewest: 1,
      additions: [["Add more hours", weekdayAfternoons]],
    }),
    folded(
      "Tiers, minimum and ratchet",
      charge.usesAny("tiers", "min_billed_kw", "ratchet"),
      listEditor(charge.at("tiers"), {
        noun: "Tier",
        itemFields: tierFields,
        compact: true,
        additions: [["Add a tier", () => ({})]],
      }),
      fieldGrid(numberField(charge.at("min_billed_kw"), "Billed on at least, kW", { min: 0 })),
      ratchetFields(charge.at("ratchet"), "This charge has a ratchet of its own"),
    ),
  ];
}

function tierFields(tier) {
  return fieldGrid(
    numberField(tier.at("above_kw"), "Above, kW", { required: true, min: 0 }),
    numberField(tier.at("per_kw"), "Tier's price per kW", { required: true }),
  );
}
