// The load split into grid, battery and generator, with the limit, above the price.
import { addMinutes, wallClock } from "../format.js";
import { plot } from "../plot.js";
import { hasGenerator } from "../settings/equipment.js";

const LABEL =
  "The load split by source, the grid limit and the price. The readings below have the figures.";
const PLAN_MINUTES = 7 * 24 * 60; // the targets reach at least this far
const KW = "%{y:,.1f} kW";
const COLOURS = {
  grid: "#4a7fb8",
  gridFill: "#c5d9ee",
  generator: "#e8730c",
  battery: "#7a4fc0",
  charging: "#d5c4f2",
  limit: "#1b2430",
  price: "#0b6e5a",
};

// `from` and `to` are times on the site's clock.
export function powerChart({ site, cycle, readings, targets }, from, to) {
  const shown = readings.filter(({ timestamp }) => timestamp >= from && timestamp < to);
  const points = stepPoints(shown, site.interval_minutes);
  const traces = [
    ...sourceTraces(site, points),
    line("Limit", points, (point) => point.grid_limit_kw, COLOURS.limit, KW),
    targets && plannedLimitTrace(targets, to),
    site.battery && chargeTrace(points),
    {
      ...line("Price", points, (point) => point.price_per_kwh, COLOURS.price, "%{y:.4f} per kWh"),
      yaxis: "y2",
      showlegend: false,
    },
  ];
  const layout = chartLayout(cycle.currency, Boolean(site.battery), [from, to]);
  if (targets) Object.assign(layout, aheadShading(wallClock(targets[0].since), site, to));
  const chart = plot(LABEL, traces.filter(Boolean), layout);
  chart.classList.toggle("tall", Boolean(site.battery));
  return chart;
}

// Returns the points of a step chart: each reading, with its start as x. A reading that no other
// follows directly gets two more points at its end. One finishes its step, and an empty one
// keeps the lines from crossing the gap.
function stepPoints(readings, intervalMinutes) {
  return readings.flatMap((reading, index) => {
    const start = wallClock(reading.timestamp);
    const msToNext = Date.parse(readings[index + 1]?.timestamp) - Date.parse(reading.timestamp);
    if (msToNext === intervalMinutes * 60_000) return [{ ...reading, x: start }];
    const end = addMinutes(start, intervalMinutes);
    return [{ ...reading, x: start }, { ...reading, x: end }, { x: end }];
  });
}

function line(name, points, valueOf, color, hovertemplate) {
  return {
    name,
    x: points.map((point) => point.x),
    y: points.map((point) => valueOf(point) ?? null),
    mode: "lines",
    line: { shape: "hv", color, width: 1.4 },
    hovertemplate,
  };
}

// Each source is a band on top of the one before. What charges the battery is a part of the grid's.
function sourceTraces(site, points) {
  const grid = (point) => point.grid_kw ?? 0;
  const generator = (point) => point.generator_kw ?? 0;
  const supplied = (point) => Math.max(point.battery_kw ?? 0, 0);
  const charging = (point) => Math.max(-(point.battery_kw ?? 0), 0);
  const band = (name, topOf, ownKw, fillcolor) => ({
    ...line(name, points, topOf, fillcolor, "%{customdata:,.1f} kW"),
    line: { shape: "hv", color: fillcolor, width: 0 },
    customdata: points.map(ownKw),
    fill: "tonexty",
    fillcolor,
  });
  const hasBattery = site.battery || points.some((point) => point.battery_kw);
  return [
    {
      ...band("Grid", (point) => grid(point) - charging(point), grid, COLOURS.gridFill),
      fill: "tozeroy",
      line: { shape: "hv", color: COLOURS.grid, width: 1 },
    },
    hasBattery && band("Charging", grid, charging, COLOURS.charging),
    hasBattery && band("Battery", (p) => grid(p) + supplied(p), supplied, COLOURS.battery),
    (hasGenerator(site) || points.some(generator)) &&
      band("Generator", (p) => (p.demand_kw ?? 0) + charging(p), generator, COLOURS.generator),
  ];
}

function chargeTrace(points) {
  const charge = (point) => point.decision?.battery?.soc_percent;
  const trace = line("Charge", points, charge, COLOURS.battery, "%{y:.0f}%");
  return { ...trace, line: { ...trace.line, shape: "linear" }, yaxis: "y3", showlegend: false };
}

function plannedLimitTrace(targets, to) {
  const planEnd = addMinutes(targets[0].since, PLAN_MINUTES);
  const points = targets.flatMap(({ since, grid_kw }, index) => {
    const until = wallClock(targets[index + 1]?.since ?? planEnd);
    return since < to ? [wallClock(since), until].map((x) => ({ x, grid_kw })) : [];
  });
  const trace = line("Planned limit", points, (point) => point.grid_kw, COLOURS.limit, KW);
  return { ...trace, line: { ...trace.line, dash: "dot" } };
}

function aheadShading(currentStart, site, to) {
  const x0 = addMinutes(currentStart, site.interval_minutes);
  const across = { type: "rect", yref: "paper", y0: 0, y1: 1, layer: "below", line: { width: 0 } };
  return { shapes: x0 < to ? [{ ...across, x0, x1: to, fillcolor: "#f3f5f8" }] : [] };
}

function chartLayout(currency, hasBattery, range) {
  const axis = {
    gridcolor: "#e6eaef",
    zerolinecolor: "#dfe4ea",
    automargin: true,
    ticklabelstandoff: 5,
    fixedrange: true,
  };
  const yAxis = (text, domain) => ({
    ...axis,
    domain,
    rangemode: "tozero",
    title: { text, font: { size: 11 } },
  });
  const day = 86_400_000;
  return {
    margin: { t: 8, r: 4, b: 8, l: 8 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoversubplots: "axis",
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: {
      ...axis,
      type: "date",
      range,
      fixedrange: false,
      anchor: "y2",
      tickangle: 0,
      hoverformat: "%a %-d %b, %H:%M",
      tickformatstops: [
        { dtickrange: [null, day - 1], value: "%H:%M\n%a %-d %b" },
        { dtickrange: [day, null], value: "%a<br>%-d %b" },
      ],
    },
    yaxis: yAxis("kW", [hasBattery ? 0.4 : 0.24, 1]),
    yaxis2: { ...yAxis(`${currency}/kWh`, [0, hasBattery ? 0.14 : 0.17]), nticks: 3 },
    ...(hasBattery && {
      yaxis3: { ...yAxis("Charge", [0.2, 0.34]), range: [0, 105], dtick: 100, ticksuffix: "%" },
    }),
  };
}
