// The name and the tabs at the top of each of a site's pages.
import { h, pageHeading } from "../dom.js";
import { formatKw, formatKwh, zoneCity } from "../format.js";
import { hasGenerator } from "../settings/equipment.js";
import { POLICIES } from "../words/tables.js";

const TABS = [
  ["", "Overview"],
  ["upload", "Import history"],
  ["bills", "Real bills"],
  ["try", "What if"],
  ["settings", "Settings"],
  ["keys", "Keys"],
];

export const siteAddress = (siteId, tab = "") => `#/sites/${siteId}${tab && `/${tab}`}`;

export function siteHeading(site, role, currentTab = "") {
  const { site_id, name, generator, battery } = site;
  const description = [
    hasGenerator(site) && `${formatKw(generator.capacity_kw)} generator`,
    battery && `${formatKw(battery.power_kw)}, ${formatKwh(battery.capacity_kwh)} battery`,
    `${POLICIES[site.policy.name].label} policy`,
    `${zoneCity(site.timezone)} time`,
  ];
  const link = ([tab, text]) =>
    h("a", { href: siteAddress(site_id, tab), "aria-current": tab === currentTab && "page" }, text);
  return [
    pageHeading(name || site_id, description.filter(Boolean).join(" · ")),
    role === "admin" && h("nav.tabs", { "aria-label": "This site" }, TABS.map(link)),
  ];
}
