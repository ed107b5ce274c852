// How the grid limit is chosen. Only the chosen policy's settings are shown, and the rest are kept.
import { folded } from "../dom.js";
import { checkField, choiceField, fieldGrid, numberField } from "../forms/fields.js";
import { redrawable } from "../forms/lists.js";
import { POLICIES } from "../words/tables.js";

export function policyFields(policy) {
  const box = redrawable((redraw) => {
    const { name, limit_kw } = policy.value;
    const { limit, takes_forecast, randomised, acts_as } = POLICIES[name];
    const labels = Object.entries(POLICIES).map(([other, { label }]) => [other, label]);
    return [
      fieldGrid(
        choiceField(policy.at("name"), "Policy", labels, {
          hint: hintOf(POLICIES[name]),
          onChange: redraw,
        }),
        (limit === "set" || limit_kw != null) &&
          numberField(policy.at("limit_kw"), "Grid limit, kW", {
            min: 0,
            required: limit === "set",
            hint: "Only “Fixed limit” holds it.",
          }),
        acts_as && distrustField(policy),
        randomised && randomFields(policy),
      ),
      takes_forecast && !acts_as && folded("Fine tuning", false, fieldGrid(distrustField(policy))),
      acts_as &&
        checkField(policy.at("built_in_forecast"), "Use the built-in forecast when none is sent"),
    ];
  });
  box.dataset.path = policy.name;
  return box;
}

function hintOf({ description, limit }) {
  const verdicts = {
    least_cost: "Recommended.",
    break_even: "It can cost more than the grid alone.",
  };
  return `It ${description}. ${verdicts[limit] ?? ""}`;
}

function distrustField(policy) {
  const hint = "From 0 to 1. Usually left at 0.5.";
  return numberField(policy.at("lambda"), "Distrust of the forecast, λ", { min: 0, max: 1, hint });
}

function randomFields(policy) {
  return [
    numberField(policy.at("price_floor_per_kwh"), "Lowest price expected, per kWh", {
      hint: "Blank: the last cycle's lowest.",
    }),
    numberField(policy.at("seed"), "Random seed", {
      min: 0,
      step: 1,
      hint: "Any whole number makes its draws repeatable.",
    }),
  ];
}
