// What the generator and the battery have done, and how they stand.
import { card, facts, h } from "../dom.js";
import {
  counted,
  formatDateTime,
  formatKw,
  formatKwh,
  formatMoney,
  formatNumber,
} from "../format.js";
import { deferred } from "../navigation.js";
import { hasGenerator } from "../settings/equipment.js";
import { POLICIES } from "../words/tables.js";
import { hasAlarm } from "../words/warnings.js";

const NEARLY_USED_UP = 0.9; // of the permitted hours
const formatHours = (hours) => `${formatNumber(hours)} h`;

export const equipmentCards = (report) => [
  hasGenerator(report.site) && generatorCard(report),
  report.site.battery && batteryCard(report),
];

// A bar that is filled to `share`, with the words that say the same.
function gauge(kind, share, ...words) {
  const fill = h("span", { style: `width: ${Math.min(share, 1) * 100}%` });
  return h(`div.gauge.${kind}`, h("div.row.spread", words), h("div.bar", fill));
}

// How the equipment stands today is no part of an earlier cycle.
const isEarlier = (cycle, status) => cycle.end !== status.cycle_end;

function generatorCard({ site, status, cycle, savings }) {
  return card(
    "Generator",
    !isEarlier(cycle, status) &&
      deferred(savings, (year) => yearHours(year, site.generator), h("p.quiet", "…")),
    facts(
      ["Run this cycle", formatHours(cycle.generator_hours)],
      ["Starts", formatNumber(cycle.generator_starts)],
      ["Fuel and starts", formatMoney(cycle.cost.generator, cycle.currency)],
    ),
  );
}

function yearHours({ year, year_generator_hours: used, permitted_hours_left: left }, generator) {
  const usedWords = h("strong", `${formatHours(used)} run in ${year}`);
  if (left == null) return h("div.row.spread", usedWords, h("small", "No limit is set"));
  const permitted = generator.max_hours_per_year;
  const share = permitted ? used / permitted : 1;
  const leftWords = h(
    "span",
    `${formatNumber(left)} of ${counted(permitted, "permitted hour")} left`,
  );
  return gauge(share < NEARLY_USED_UP ? "permit" : "short", share, usedWords, leftWords);
}

function batteryCard({ site, status, cycle }) {
  const { battery } = site;
  const use = [
    ["Delivered this cycle", formatKwh(cycle.battery_kwh)],
    ["Wear", formatMoney(cycle.cost.battery, cycle.currency)],
  ];
  if (isEarlier(cycle, status)) return card("Battery", facts(...use));
  const { battery: orders, battery_kw, timestamp } = status.decision ?? {};
  const { label, kind } = batteryState(site, status);
  const charge =
    orders &&
    gauge(
      "charge",
      orders.soc_percent / 100,
      h("strong", `${formatNumber(orders.soc_percent, 0)}% charged`),
      h("span", formatKwh((orders.soc_percent / 100) * battery.capacity_kwh)),
    );
  return h(
    "section.card",
    h("div.row.spread", h("h2", "Battery"), h(`span.badge.${kind}`, label)),
    status.state === "silent" && h("small", `As last heard, on ${formatDateTime(timestamp)}`),
    charge,
    facts(
      battery_kw != null && [
        battery_kw < 0 ? "Set to charge at" : "Set to supply",
        formatKw(Math.abs(battery_kw)),
      ],
      ...use,
      battery.reserve_kwh > 0 && ["Kept for outages", formatKwh(battery.reserve_kwh)],
    ),
  );
}

// `kind` is the class of the badge. A notice at the top of the page explains any fault.
function batteryState({ policy }, status) {
  if (!POLICIES[policy.name].drives_battery) return { label: "Left idle", kind: "new" };
  if (hasAlarm(status, "battery_not_following")) return { label: "Not following", kind: "alarm" };
  if (hasAlarm(status, "battery_limited")) return { label: "Limited", kind: "alarm" };
  if (["new", "silent"].includes(status.state)) return { label: "No news", kind: "new" };
  if (status.decision.battery_kw > 0) return { label: "Supplying", kind: "shaving" };
  return { label: status.decision.battery_kw < 0 ? "Charging" : "Standing by", kind: "idle" };
}
