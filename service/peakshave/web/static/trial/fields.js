// The form for trying a file. The draft holds a request's fields, with a File for each file.
import { billsEditor } from "../bills/fields.js";
import { card, folded, h } from "../dom.js";
import { fileOptionFields, meterFileField, optionalFileField } from "../forms/data_file.js";
import {
  checkbox,
  checkField,
  choiceField,
  fieldGrid,
  numberField,
  numbersField,
  radios,
  textField,
} from "../forms/fields.js";
import { redrawable } from "../forms/lists.js";
import { Setting } from "../forms/setting.js";
import { equipmentCard, hasGenerator } from "../settings/equipment.js";
import { policyFields } from "../settings/policy.js";
import { rateCard } from "../settings/rate.js";
import { connectionLimitField, INTERVALS, timeZoneField } from "../settings/site_fields.js";
import { PRICE_OPTIONS, WEATHER_OPTIONS } from "../words/tables.js";
import { POLICIES } from "../words/tables.js";

const QUESTIONS = [
  ["saving", "What would this equipment save?"],
  ["size", "Which size is best?"],
];
const SIZED_EQUIPMENT = [
  [undefined, "The battery"],
  ["generator", "The generator"],
];
const LIMITS = [
  ["fixed", "As typed, at every size"],
  ["scaled", "In proportion to the size"],
];
const PAPER_FORECASTS = [
  [undefined, "The built-in forecast"],
  ["perfect", "A perfect forecast"],
  ["wrong", "A wrong forecast"],
  ["figure", "A figure of my own"],
];

export function trialFields(draft, hasSite) {
  const site = draft.at("site").asDraft();
  return [
    hasSite && h("p.quiet", "Try these settings, or others, on a file. The site does not change."),
    filesCard(draft, site),
    rateCard(site),
    billsCard(draft),
    questionCards(draft, site),
  ];
}

function filesCard(draft, site) {
  const [load, prices, weather] = ["load", "prices", "weather"].map((name) => draft.at(name));
  return card(
    "Your load",
    meterFileField(load),
    fieldGrid(
      textField(site.at("name"), "Site's name", { maxlength: 200, hint: "For the report." }),
      timeZoneField(site, { hint: "Where the site is." }),
      choiceField(
        site.at("interval_minutes"),
        "Demand interval",
        [[undefined, "As in the file"], ...INTERVALS],
        { hint: "Over which the utility measures a peak." },
      ),
    ),
    h(
      "div.folds",
      fileOptionFields(load),
      folded(
        "Market prices and weather",
        prices.usesAny("file") || weather.usesAny("file"),
        optionalFileField(prices.at("file"), "Price file", {
          hint: "If you pay the market's price by the hour. It replaces the rate's energy prices.",
        }),
        fileOptionFields(prices, PRICE_OPTIONS, "If the price file is read wrongly"),
        optionalFileField(weather.at("file"), "Weather file", {
          hint: "Outdoor temperatures over the same dates. They help where the load follows them.",
        }),
        fileOptionFields(weather, WEATHER_OPTIONS, "If the weather file is read wrongly"),
      ),
    ),
  );
}

function billsCard(draft) {
  const why = h(
    "p.quiet",
    "Optional. They show whether the rate, the zone and the unit are right.",
  );
  const fields = [why, billsEditor(draft.at("bills"))];
  return h("section.card", folded("Real bills", draft.usesAny("bills"), fields));
}

// The draft keeps each question's own fields under that question's name.
function questionCards(draft, site) {
  const question = draft.at("question");
  return redrawable((redraw) => {
    function choose(chosen) {
      question.value = chosen;
      redraw();
    }
    const sizing = question.value === "size";
    const asked = draft.at(question.value).asDraft();
    const policies = folded(
      "Policies and limits",
      asked.usesAny("policies", "sigma_hat", "exact"),
      policyFields(site.at("policy")),
      fieldGrid(connectionLimitField(site)),
      !sizing && comparisonFields(asked),
    );
    const equipment = equipmentCard(site, { needsSize: !sizing });
    return [
      card("Your question", radios("Your question", QUESTIONS, question.value, choose)),
      equipment,
      sizing
        ? card("Sizes and payback", sizingFields(draft, site, equipment))
        : card("Payback", paybackField(asked)),
      h("section.card", policies),
    ];
  });
}

function paybackField(saving) {
  const hint = "Optional. It gives the payback.";
  return fieldGrid(numberField(saving.at("capital_cost"), "Cost to install", { min: 0, hint }));
}

// The fields follow what is ticked in `equipment`, the card above them.
function sizingFields(draft, site, equipment) {
  const size = draft.at("size").asDraft();
  size.at("limits").value ??= "fixed";
  const ticked = () => ({
    battery: site.value.battery != null,
    generator: hasGenerator(site.value),
  });
  // A hidden field's value is not sent, but is kept for when the field comes back.
  function showsField(name, applies) {
    const sent = size.at(name);
    const [from, to] = applies ? [sent.aside, sent] : [sent, sent.aside];
    to.value ??= from.value;
    from.value = undefined;
    return applies;
  }
  return redrawable((redraw) => {
    const { battery, generator } = ticked();
    equipment.oninput = () => {
      if (ticked().battery !== battery || ticked().generator !== generator) redraw();
    };
    const hasBoth = showsField("equipment", battery && generator);
    const sizesBattery = battery && size.at("equipment").value !== "generator";
    const sized = sizesBattery ? "battery" : "generator";
    const cost = (name, label, hint) => numberField(size.at(name), label, { min: 0, hint });
    return [
      h("small", `These are for the ${sized}. Its size above can stay blank.`),
      fieldGrid(
        hasBoth &&
          choiceField(size.at("equipment"), "What to size", SIZED_EQUIPMENT, { onChange: redraw }),
        numbersField(
          size.at("sizes_kw"),
          "Sizes, kW",
          "Such as 100 200. Blank: a range to suit the load, which takes longer.",
        ),
        showsField("battery_hours", sizesBattery) &&
          numbersField(size.at("battery_hours"), "Battery hours", "At full power. Blank: 1 2 4."),
        choiceField(size.at("limits"), "Its limits", LIMITS, {
          hint: sizesBattery ? "Its fastest charge." : "Its minimum load, ramp and start cost.",
        }),
      ),
      fieldGrid(
        cost("capital_cost_per_kw", "Cost to install, per kW", "Any of these gives the payback."),
        showsField("capital_cost_per_kwh", sizesBattery) &&
          cost("capital_cost_per_kwh", "Cost to install, per kWh", "Of the battery's capacity."),
        cost("capital_cost_fixed", "Cost to install, fixed", "Whatever the size."),
      ),
    ];
  });
}

function comparisonFields(saving) {
  const policies = saving.at("policies");
  function policyBox([name, { label }]) {
    function toggle(checked) {
      const others = (policies.value ?? []).filter((other) => other !== name);
      policies.value = checked ? [...others, name] : others;
    }
    return checkbox(label, policies.value?.includes(name), toggle);
  }
  // The grid alone is always compared, and a fixed limit needs to be the policy, with its limit.
  const offered = Object.entries(POLICIES).filter(
    ([, { limit }]) => !["none", "set"].includes(limit),
  );
  return [
    h(
      "fieldset.field",
      h("legend", "Also compare, which takes longer"),
      h("div.row.loose", offered.map(policyBox)),
    ),
    paperForecastFields(saving.at("sigma_hat")),
    checkField(saving.at("exact"), "Prove the best possible saving", "It can take many minutes."),
  ];
}

function paperForecastFields(sigmaHat) {
  const isFigure = typeof sigmaHat.value === "number";
  const kind = new Setting({ kind: isFigure ? "figure" : sigmaHat.value }).at("kind");
  return redrawable((redraw) => {
    function onChange() {
      sigmaHat.value = kind.value === "figure" ? undefined : kind.value;
      redraw();
    }
    const hint = "Above 1 says that the grid is cheaper than shaving, and below 1 the opposite.";
    return fieldGrid(
      choiceField(kind, "What λBED and λRED are given", PAPER_FORECASTS, { onChange }),
      kind.value === "figure" && numberField(sigmaHat, "σ̂", { required: true, min: 0, hint }),
    );
  });
}
