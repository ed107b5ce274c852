// A ratchet, and the peaks of earlier bills that it counts.
import { h } from "../dom.js";
import { MONTHS } from "../format.js";
import {
  checkbox,
  fieldGrid,
  numberField,
  percentField,
  textField,
  togglesField,
} from "../forms/fields.js";
import { listEditor, optionalPart, redrawable } from "../forms/lists.js";
import { MONTH_CHOICES } from "./hours.js";

export function ratchetFields(setting, label) {
  return optionalPart(setting, label, {
    initial: { lookback_months: 11 },
    fields: (ratchet) => [
      shareFields(ratchet),
      togglesField(ratchet.at("months"), "Months whose peaks count", MONTH_CHOICES),
    ],
  });
}

// The share is one number, or twelve: one for each month billed.
function shareFields(ratchet) {
  const share = ratchet.at("fraction");
  return redrawable((redraw) => {
    const byMonth = Array.isArray(share.value);
    function toggle() {
      const converted = byMonth ? share.value.find(Boolean) : MONTHS.map(() => share.value);
      const wanted = share.aside.value ?? converted;
      share.aside.value = share.value;
      share.value = wanted;
      redraw();
    }
    const monthField = (month, index) =>
      percentField(share.at(index), `${month}, %`, { required: true });
    const hint = "Demand is billed on at least this much of the highest earlier peak.";
    return [
      checkbox("The share differs from month to month", byMonth, toggle),
      byMonth && h("div.fields.small", MONTHS.map(monthField)),
      fieldGrid(
        !byMonth && percentField(share, "Share of the earlier peak, %", { required: true, hint }),
        numberField(ratchet.at("lookback_months"), "Months it looks back", {
          min: 1,
          max: 60,
          step: 1,
        }),
      ),
    ];
  });
}

export function pastPeakFields(tariff) {
  const peakFields = (peak) =>
    fieldGrid(
      textField(peak.at("month"), "Month billed", {
        type: "month",
        required: true,
        placeholder: "2026-07", // for a browser that has no month picker
        pattern: String.raw`\d{4}-\d\d`,
        "data-mismatch": "Give the year and the month, such as 2026-07.",
      }),
      numberField(peak.at("peak_kw"), "Peak, kW", { required: true, min: 0 }),
      textField(peak.at("charge"), "Demand charge's name", { placeholder: "All hours" }),
    );
  return [
    h("small", "A ratchet also needs the peaks of any bills from before the site's readings."),
    listEditor(tariff.at("past_peaks"), {
      noun: "Earlier peak",
      itemFields: peakFields,
      compact: true,
      additions: [["Add an earlier peak", () => ({})]],
    }),
  ];
}
