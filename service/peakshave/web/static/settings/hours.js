// The months, days and hours to which a price or a demand charge applies.
import { h } from "../dom.js";
import { formatHour, MONTHS } from "../format.js";
import { choiceField, togglesField } from "../forms/fields.js";

export const DAY_NAMES = {
  mon: "Mon",
  tue: "Tue",
  wed: "Wed",
  thu: "Thu",
  fri: "Fri",
  sat: "Sat",
  sun: "Sun",
  holiday: "Holidays",
};
export const WEEKDAYS = Object.keys(DAY_NAMES).slice(0, 5);
export const MONTH_CHOICES = MONTHS.map((name, index) => [index + 1, name]);
const HOUR_CHOICES = Array.from({ length: 49 }, (_, half) => [half / 2, formatHour(half / 2)]);

// Spelt out as the service stores them, so that they compare equal to someone else's.
export const allHours = () => ({
  months: MONTH_CHOICES.map(([month]) => month),
  days: Object.keys(DAY_NAMES),
  from_hour: 0,
  to_hour: 24,
});
export const weekdayAfternoons = () => ({
  ...allHours(),
  days: [...WEEKDAYS],
  from_hour: 12,
  to_hour: 18,
});

export function hoursFields(hours) {
  const overnight = h(
    "small",
    "These hours are both ends of each chosen day: its early morning and its night. " +
      "They do not run on into a day that is not chosen.",
  );
  function onChange() {
    overnight.hidden = !(hours.at("from_hour").value > hours.at("to_hour").value);
  }
  onChange();
  return [
    h(
      "div.hours",
      choiceField(hours.at("from_hour"), "From", HOUR_CHOICES, { onChange }),
      choiceField(hours.at("to_hour"), "Until", HOUR_CHOICES, { onChange }),
      togglesField(hours.at("days"), "Days", Object.entries(DAY_NAMES)),
    ),
    overnight,
    togglesField(hours.at("months"), "Months", MONTH_CHOICES),
  ];
}
