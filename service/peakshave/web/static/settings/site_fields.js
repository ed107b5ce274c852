// A site's clock and connection, and the settings with which a new site starts.
import { zoneCity } from "../format.js";
import { choiceField, numberField } from "../forms/fields.js";

export const INTERVALS = [5, 15, 30, 60].map((minutes) => [minutes, `${minutes} minutes`]);

export function blankSite() {
  return {
    timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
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
  const zones = Intl.supportedValuesOf("timeZone")
    .filter((zone) => zone.includes("/"))
    .map((zone) => [zone, `${zoneCity(zone)} (${zone.split("/")[0]})`])
    .sort(([, first], [, second]) => first.localeCompare(second));
  return choiceField(site.at("timezone"), "Time zone", [["UTC", "UTC"], ...zones], options);
}

export function connectionLimitField(site) {
  return numberField(site.at("max_import_kw"), "Connection's limit, kW", {
    min: 0,
    hint: "The grid draw is kept under it, whatever that costs. Blank: none.",
  });
}
