// The alarms at the top of the fleet's page, whichever of its sites are listed below them.
import { get } from "../api.js";
import { h, notice } from "../dom.js";
import { sentence } from "../format.js";
import { siteAddress } from "../site/heading.js";
import { isFault, SILENCE } from "../words/warnings.js";

const MOST_SHOWN = 5;

export async function attentionNotices({ items, counts }) {
  const sites = items.length === counts.sites ? items : await suspectSites(counts);
  const faults = sites.flatMap((site) => [
    ...site.notices.filter(isFault).map(({ title, plain }) => [site, title, sentence(plain)]),
    ...(site.state === "silent" ? [[site, "Silent", SILENCE]] : []),
  ]);
  const more = "More sites need attention. “Gone silent” and “With warnings” below list them.";
  return [
    faults.slice(0, MOST_SHOWN).map(faultNotice),
    faults.length > MOST_SHOWN && notice(more, "bad"),
  ];
}

// Returns the first of the sites that have an alarm or are silent, each once.
async function suspectSites({ silent }) {
  const filters = silent ? ["alarmed", "silent"] : ["alarmed"];
  const firstOf = (show) => get("fleet", { show, limit: MOST_SHOWN + 1 });
  const sites = (await Promise.all(filters.map(firstOf))).flatMap((page) => page.items);
  return [...new Map(sites.map((site) => [site.site_id, site])).values()];
}

function faultNotice([{ site_id, name }, title, text]) {
  const link = h("a", { href: siteAddress(site_id) }, name || site_id);
  return notice([h("strong", link, `: ${title.toLowerCase()}. `), text], "bad");
}
