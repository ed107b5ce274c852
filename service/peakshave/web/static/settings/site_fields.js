// A site's clock and connection, and the settings with which a new site starts.
import { zoneCity } from "../format.js";
import { choiceField, numberField } from "../forms/fields.js";
import { RENAMED_ZONES, ZONES } from "../words/tables.js";

export const INTERVALS = [5, 15, 30, 60].map((minutes) => [minutes, `${minutes} minutes`]);

export function blankSite() {
  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
  return {
    timezone: RENAMED_ZONES[timeZone] ?? timeZone,
    billing: { start_day: 1 },
    tariff: { currency: "USD" },
    generator: {},
    policy: { name: "auto", lambda: 0.5 },
  };
}

// Returns a copy of a stored site's settings, without what the service adds to them.
export function settingsOf(storedSite) {
  const settings = structuredClone(storedSite);
  for (const added of ["site_id", "version", "warnings", "notices"]) delete settings[added];
  return settings;
}

export function timeZoneField(site, options) {
  const cities = ZONES.map((zone) => [zone, `${zoneCity(zone)} (${zone.split("/")[0]})`]);
  cities.sort(([, first], [, second]) => first.localeCompare(second));
  const offsets = Array.from({ length: 27 }, (_, index) => fixedOffset(index - 12));
  return choiceField(site.at("timezone"), "Time zone", [...cities, ...offsets], options);
}

// The names of these zones have the opposite sign: Etc/GMT+5 is five hours behind UTC.
function fixedOffset(hours) {
  if (hours === 0) return ["UTC", "UTC"];
  const [inName, shown] = hours < 0 ? ["+", "−"] : ["-", "+"];
  return [`Etc/GMT${inName}${Math.abs(hours)}`, `UTC${shown}${Math.abs(hours)}, all year`];
}

export function connectionLimitField(site) {
  return numberField(site.at("max_import_kw"), "Connection's limit, kW", {
    min: 0,
    hint: "The grid draw is kept under it, whatever that costs. Blank: none.",
  });
}
