// What the whole fleet has saved. That takes a year's bills for each site, so the page does not
// wait for it, and it is worked out again less often the more sites there are.
import { getAllPages } from "../api.js";
import { button, h, tile } from "../dom.js";
import { colouredSaving, counted, formatMoney, formatShare } from "../format.js";
import { deferred } from "../navigation.js";

const MOST_SITES_UNASKED = 100;
const FRESH_MS_PER_SITE = 10_000;

// `sites` is a promise of each site's savings, and `listed` maps ids to their rows' savings then.
let latest = null; // { siteCount, askedAt, sites, listed }

// For when the user has changed a ledger.
export const forgetSavings = () => (latest = null);

// Returns the tiles, and a function that draws a site's cell for the year if that is being fetched.
export function fleetSavings(fleet, signal) {
  const siteCount = fleet.counts.sites;
  const fresh = latest && isFresh(latest, fleet);
  if (!fresh && siteCount > MOST_SITES_UNASKED) {
    const addUp = () => offer.replaceWith(tilesOf(fetchSavings(fleet, signal)));
    const offer = h("div", button(`Add up the savings of ${counted(siteCount, "site")}`, addUp));
    return { tiles: offer };
  }
  const savings = fresh ? latest : fetchSavings(fleet, signal);
  return { tiles: tilesOf(savings), yearCell: (site) => yearCell(savings.sites, site) };
}

// Totals that a row would contradict are added up again, unless that has to be asked for.
function isFresh({ siteCount, askedAt, listed }, { counts, items }) {
  const hasMoved = ({ site_id, savings }) => listed.has(site_id) && listed.get(site_id) !== savings;
  const isRecent = Date.now() - askedAt < siteCount * FRESH_MS_PER_SITE;
  const agrees = siteCount > MOST_SITES_UNASKED || !items.some(hasMoved);
  return siteCount === counts.sites && isRecent && agrees;
}

function fetchSavings({ counts, items }, signal) {
  latest = {
    siteCount: counts.sites,
    askedAt: Date.now(),
    sites: getAllPages("savings", {}, signal),
    listed: new Map(items.map(({ site_id, savings }) => [site_id, savings])),
  };
  latest.sites.catch(forgetSavings);
  return latest;
}

function yearCell(sites, { site_id }) {
  function draw(all) {
    const own = all.find((site) => site.site_id === site_id);
    return own ? colouredSaving(own.year_savings, own.currency) : "–";
  }
  return deferred(
    sites.catch(() => []),
    draw,
    "…",
  );
}

const LABELS = ["Saved this cycle", "Projected for the cycle", "Saved this year"];

function tilesOf({ sites, askedAt }) {
  const waiting = h(
    "div.tiles",
    LABELS.map((label) => tile(label, "…", "Adding up")),
  );
  return deferred(sites, (all) => totalTiles(all, askedAt), waiting);
}

// Money in different currencies is never added together.
function totalTiles(sites, askedAt) {
  const time = new Date(askedAt).toTimeString().slice(0, 5);
  const decided = sites.filter((site) => site.year_cycles > 0);
  const currencies = [...new Set((decided.length ? decided : sites).map((site) => site.currency))];
  const total = (currency, amountOf) =>
    decided.reduce((sum, site) => sum + (site.currency === currency ? amountOf(site) : 0), 0);
  const lines = (amountOf, format) =>
    currencies.map((currency) => h("div", format(total(currency, amountOf), currency)));
  const projected = (site) => site.projected_savings ?? site.cycle_savings;
  const bills = currencies.length === 1 && total(currencies[0], (site) => site.year_grid_only_cost);
  const yearSavings = (site) => site.year_savings;
  return h(
    "div.tiles",
    tile(
      LABELS[0],
      lines((site) => site.cycle_savings, colouredSaving),
      `at all sites, as of ${time} your time`,
    ),
    tile(LABELS[1], lines(projected, formatMoney), "after the running costs to come"),
    tile(
      LABELS[2],
      lines(yearSavings, colouredSaving),
      bills > 0
        ? `${formatShare(total(currencies[0], yearSavings) / bills)} of the bills`
        : "against the grid alone",
    ),
  );
}
