// The rate by month and hour, as the service will bill it. It follows the form as it is typed.
import { requestJson } from "../api.js";
import { h, notice, switcher, visibleNodes } from "../dom.js";
import { formatHour, formatPrice, MONTHS } from "../format.js";
import { warningNotice } from "../words/warnings.js";
import { DAY_NAMES, WEEKDAYS } from "./hours.js";

const TYPING_PAUSE_MS = 300;
const DAY_GROUPS = {
  [Object.keys(DAY_NAMES)]: "Every day",
  [WEEKDAYS]: "Weekdays",
  "sat,sun": "Weekends",
  "sat,sun,holiday": "Weekends and holidays",
};

export const layOutRate = (tariff, interval_minutes) =>
  requestJson("POST", "rates/layout", { body: { tariff, interval_minutes } });

export function ratePicture(site) {
  const picture = h("div.stack");
  const shown = { days: 0 }; // which group of days, kept while the picture is drawn again
  let latestAsked;
  let timer;

  async function update() {
    const tariff = { ...site.at("tariff").value };
    const minutes = site.at("interval_minutes").value;
    // The prices can be drawn before there is a demand charge, which a whole tariff needs.
    if (!tariff.urdb && !tariff.demand_charges?.length) tariff.demand_charge_per_kw ??= 0;
    const asked = JSON.stringify([tariff, minutes]);
    if (asked === latestAsked) return;
    latestAsked = asked;
    const content = await layOutRate(tariff, minutes).then(
      (layout) => [layout.doubts.map(warningNotice), drawLayout(layout, tariff.currency, shown)],
      () => h("p.quiet", "The picture appears when the rate above is complete and valid."),
    );
    if (asked === latestAsked) picture.replaceChildren(...visibleNodes([content]));
  }
  function updateSoon() {
    if (!picture.isConnected) return document.removeEventListener("input", updateSoon);
    clearTimeout(timer);
    timer = setTimeout(update, TYPING_PAUSE_MS);
  }
  document.addEventListener("input", updateSoon);
  update();
  return h("div.stack.rate-picture", h("h3", "The rate by month and hour"), picture);
}

function drawLayout({ layouts, charges, notices }, currency, shown) {
  const stretches = layouts.flatMap(({ months }) => months.flat());
  if (stretches.every((stretch) => !stretch.price_per_kwh && !stretch.demand_per_kw)) {
    return h("p.quiet", "The picture appears as you give the prices.");
  }
  const maps = h("div.pair");
  function showDays(index) {
    shown.days = index;
    const map = (title, price) => priceMap(title, price, layouts[index], stretches, currency);
    maps.replaceChildren(
      map("Energy, per kWh", "price_per_kwh"),
      map("Demand charges together, per kW", "demand_per_kw"),
    );
  }
  const groups = layouts.map(({ days }, index) => [index, daysTitle(days)]);
  const days = switcher("Days", groups, Math.min(shown.days, layouts.length - 1), showDays);
  const tiered = [...charges.energy_prices, ...charges.demand_charges].some((c) => c.tiers.length);
  const leftOut = notices.map(({ plain }) => plain).join(". Also ");
  return [
    layouts.length > 1 && days,
    maps,
    tiered && h("small", "Where a price has tiers, the first is shown."),
    notices.length > 0 && notice([h("strong", "Not in the bill: "), `${leftOut}.`]),
  ];
}

const daysTitle = (days) => DAY_GROUPS[days] ?? days.map((day) => DAY_NAMES[day]).join(", ");

// Returns a row for each month, shaded by one of the two prices of its stretches.
function priceMap(title, price, { months }, allStretches, currency) {
  const levelsOf = (stretches) =>
    [...new Set(stretches.map((stretch) => stretch[price]))].sort((a, b) => a - b);
  const levels = levelsOf(allStretches).filter((level) => level != null);
  const text = (level) => (level == null ? "No price" : formatPrice(level, currency));
  const shade = (level) =>
    level == null ? "" : `--dearness: ${levels.indexOf(level) / Math.max(levels.length - 1, 1)}`;

  function monthRow(stretches, index) {
    const spans = joined(stretches, price);
    const words = ({ from, to, level }) =>
      `${formatHour(from)} to ${formatHour(to)} ${text(level)}`;
    const cells = spans.map((span) => {
      const style = `flex: ${span.to - span.from} 0 0; ${shade(span.level)}`;
      const label = h("span", { style: `--letters: ${text(span.level).length}` }, text(span.level));
      return h("span.shade", { style, title: words(span) }, label);
    });
    const label = `${MONTHS[index]}: ${spans.map(words).join(", ")}`;
    return h("div.month", { role: "img", "aria-label": label }, MONTHS[index], h("div", cells));
  }
  const hours = [0, 4, 8, 12, 16, 20].map((hour) => h("span", formatHour(hour)));
  const key = levelsOf(months.flat()).map((level) =>
    h("span", h("i.shade", { style: shade(level) }), text(level)),
  );
  return h(
    `figure.price-map.${price}`,
    h("figcaption", title),
    months.map(monthRow),
    h("div.hour-marks", { "aria-hidden": "true" }, hours),
    h("div.key", key),
  );
}

// A stretch ends when either price changes. This joins those that have the same one of the two.
function joined(stretches, price) {
  const spans = [];
  for (const { from_hour, to_hour, [price]: level } of stretches) {
    if (spans.at(-1)?.level === level) spans.at(-1).to = to_hour;
    else spans.push({ from: from_hour, to: to_hour, level });
  }
  return spans;
}
