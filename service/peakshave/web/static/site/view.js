// One site: its alarms, what it is doing and why, and a cycle's chart and bill.
import { get, getAllPages, sitePath } from "../api.js";
import { emptyState, h, notice } from "../dom.js";
import { isPast, midnight } from "../format.js";
import { deferred } from "../navigation.js";
import { hasAlarm, isFault, SILENCE, warningNotice } from "../words/warnings.js";
import { billCard, chargesCard } from "./bill.js";
import { cyclesCard } from "./cycles.js";
import { equipmentCards } from "./equipment.js";
import { siteAddress, siteHeading } from "./heading.js";
import { ledgerCard } from "./ledger.js";
import { nowCard } from "./now.js";
import { planCard } from "./plan.js";
import { cycleTiles } from "./tiles.js";
import { timelineCard } from "./timeline.js";

const WEEK_DAYS = 7;
const FEWEST_CYCLES = 6;

// In the query, `cycle` is the date on which the cycle shown starts.
export async function siteView({ query, siteId, signal }) {
  const path = sitePath(siteId);
  const [site, status] = await Promise.all([get(path), get(`${path}/status`)]);
  // The alarms do not wait for the bills, which take longer.
  const heading = [siteHeading(site, status.role), alarmsAndWarnings(site, status)];
  if (!status.cycle_end) return [heading, noReadingsCard(siteId, status.role)];
  const report = fetchReport(site, status, query.cycle ?? "current", signal);
  // A cycle that is asked for by its date may be an earlier one, to which "Now" does not belong.
  const now = nowCard(site, status);
  const nowIfLatest = ({ cycle }) => query.cycle && cycle.end === status.cycle_end && now;
  const cards = deferred(report, (found) => [nowIfLatest(found), cycleCards(found)]);
  return [heading, !query.cycle && now, cards];
}

function alarmsAndWarnings(site, status) {
  const faults = status.notices.filter(isFault);
  const lesser = status.notices.filter((one) => !isFault(one) && !hasAlarm(site, one.code));
  return [
    status.state === "silent" && notice([h("strong", "Silent. "), SILENCE], "bad"),
    [...faults, ...lesser, ...site.notices].map(warningNotice),
  ];
}

// Returns all that the cards draw on. `savings`, `withOptimum` and `cycles` are slower, and promised.
// `forecast` is null for a cycle that is over, and `targets` also unless the site is live.
async function fetchReport(site, status, whichCycle, signal) {
  const path = sitePath(site.site_id);
  const fetchPart = (part, query) => get(`${path}/${part}`, query, signal);
  const cyclePart = `cycles/${encodeURIComponent(whichCycle)}`;
  const cycle = await fetchPart(cyclePart, { optimum: false });
  cycle.closed ||= isPast(cycle.end); // a silent site's last cycle is over too
  const live = !cycle.closed && ["shaving", "idle"].includes(status.state);
  // A week's view can reach back into the cycle before.
  const span = { from: midnight(cycle.start, -WEEK_DAYS), to: cycle.end, limit: 10_000 };
  const [readings, forecast, targets] = await Promise.all([
    getAllPages(`${path}/readings`, span, signal),
    cycle.closed ? null : fetchPart("forecast"),
    live ? fetchPart("targets").then((answer) => answer.targets) : null,
  ]);
  const savings = fetchPart("savings");
  const withOptimum = fetchPart(cyclePart);
  const cycles = fetchPart("cycles", { order: "newest", limit: cyclesToList(), optimum: false });
  const slower = { savings, withOptimum, cycles, signal };
  const asItWas = cycle.end === status.cycle_end ? site : withBatteryOf(site, cycle, readings);
  return { site: asItWas, status, cycle, readings, forecast, targets, ...slower };
}

// Older cycles that the user has asked for stay listed when the page is drawn again.
function cyclesToList() {
  return Math.max(FEWEST_CYCLES, document.querySelectorAll("[aria-label=Cycles] tbody tr").length);
}

// Today's battery has no place in a cycle from before it was used.
function withBatteryOf(site, cycle, readings) {
  const usedIt = ({ timestamp, decision, battery_kw }) =>
    Date.parse(timestamp) >= Date.parse(cycle.start) && (decision?.battery || battery_kw);
  return readings.some(usedIt) ? site : { ...site, battery: null };
}

function cycleCards(report) {
  const { site, status, cycle } = report;
  const latestLink = h("a", { href: siteAddress(site.site_id) }, "Go to the latest cycle");
  return [
    cycle.end !== status.cycle_end &&
      notice(["These figures are of an earlier cycle. ", latestLink]),
    cycleTiles(report),
    timelineCard(report),
    h("div.cards", equipmentCards(report), planCard(report)),
    h("div.pair.bills", billCard(report), chargesCard(report)),
    deferred(report.cycles, (page) => cyclesCard(site, page, report.signal)),
    ledgerCard(report),
  ];
}

function noReadingsCard(siteId, role) {
  const link = (tab, text) => h("a", { href: siteAddress(siteId, tab) }, text);
  const steps = h(
    "ol.steps",
    h("li", link("upload", "Import recent history"), ", so that it can save from the first day."),
    h("li", link("keys", "Issue a key"), " for whoever connects the site's controller."),
    h("li", "Readings, alarms and savings appear here as soon as the controller reports."),
  );
  return emptyState("No readings yet", role === "admin" && steps);
}
