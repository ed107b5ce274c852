// What the whole fleet has saved. That takes a year's bills for each site, so the page does not
// wait for it, and it is worked out again less often the more sites there are.
import { getAllPages } from "../api.js";
import { button, h, tile } from "../dom.js";
import { colouredSaving, counted, formatMoney, formatShare } from "../format.js";
import { deferred } from "../navigation.js";

const MOST_SITES_UNASKED = 100;
const FRESH_MS_PER_SITE = 10_000;

let latest = null; // { siteCount, askedAt, sites: a promise of each site's savings }

// Returns the tiles, and a function that draws a site's cell for the year if that is being fetched.
export function fleetSavings(siteCount, signal) {
  const fresh =
    latest?.siteCount === siteCount && Date.now() - latest.askedAt < siteCount * FRESH_MS_PER_SITE;
  if (!fresh && siteCount > MOST_SITES_UNASKED) {
    const addUp = () => offer.replaceWith(tilesOf(fetchSavings(siteCount, signal)));
    const offer = h("div", button(`Add up the savings of ${counted(siteCount, "site")}`, addUp));
    return { tiles: offer };
  }
  const sites = fresh ? latest.sites : fetchSavings(siteCount, signal);
  return { tiles: tilesOf(sites), yearCell: (site) => yearCell(sites, site) };
}

function fetchSavings(siteCount, signal) {
  latest = { siteCount, askedAt: Date.now(), sites: getAllPages("savings", {}, signal) };
  latest.sites.catch(() => (latest = null));
  return latest.sites;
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

function tilesOf(sites) {
  const waiting = h(
    "div.tiles",
    LABELS.map((label) => tile(label, "…", "Adding up")),
  );
  return deferred(sites, totalTiles, waiting);
}

// Money in different currencies is never added together.
function totalTiles(sites) {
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
      "so far, at all sites",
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
