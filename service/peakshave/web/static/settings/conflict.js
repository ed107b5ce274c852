// Saves a site's settings without undoing, unasked, what someone else has saved meanwhile.
import { get, requestJson } from "../api.js";
import { h } from "../dom.js";
import { capitalised } from "../format.js";
import { checkbox } from "../forms/fields.js";
import { undoneBy, withChanges } from "../forms/setting.js";
import { settingsOf } from "./site_fields.js";

const MOST_LISTED = 12;
const NOT_SAVED =
  "Nothing is saved yet. Make their changes in the form as well, or tick “Undo their changes”, " +
  "and save again.";

// `original` is the settings that the form started from. Returns a `box` for the form, in which a
// conflict is shown, and `save(edited, query)`, which returns the stored site or throws.
export function carefulSaver(path, original) {
  const box = h("div.notice.stack", { hidden: true });
  let overruledVersion;

  function show(changes, version) {
    const lines = [...new Set(changes.map(inWords))];
    const items = lines.slice(0, MOST_LISTED).map((line) => h("li", line));
    const more = lines.length - MOST_LISTED;
    const overrule = (ticked) => (overruledVersion = ticked ? version : undefined);
    box.replaceChildren(
      h("strong", "Someone else has saved changes that conflict with yours"),
      h("ul", items, more > 0 && h("li", `And ${more} more`)),
      checkbox("Undo their changes", false, overrule),
    );
    box.hidden = false;
  }
  async function save(edited, query) {
    const stored = await get(path);
    const latest = settingsOf(stored);
    const body = withChanges(latest, original, edited);
    const undone = undoneBy(body, original, latest);
    if (undone.length === 0) box.hidden = true;
    else if (overruledVersion !== stored.version) {
      show(undone, stored.version);
      throw new Error(NOT_SAVED);
    }
    try {
      return await requestJson("PUT", path, { body, query, ifVersion: stored.version });
    } catch (error) {
      if (error.status !== 412) throw error;
      return save(edited, query); // it changed again, just now
    }
  }
  return { box, save };
}

// "Tariff, energy prices 2, price per kWh: from 0.2 to 0.25"
function inWords({ path, from, to }) {
  if (path.includes("urdb")) return "The rate file";
  const place = path.map((key) => (Number.isInteger(key) ? ` ${key + 1}` : `, ${key}`)).join("");
  const words = place.slice(2).replaceAll("_", " ").replaceAll("kw", "kW");
  const text = (value) => [value ?? []].flat().join(" ") || "nothing";
  return `${capitalised(words)}: from ${text(from)} to ${text(to)}`;
}
