// Imports a meter export as a site's history, once its owner has seen how it was read.
import { get, requestJson, requireAdmin, sitePath } from "../api.js";
import { card, facts, h, notice, tile } from "../dom.js";
import {
  capitalised,
  counted,
  formatDateTime,
  formatKw,
  formatKwh,
  formatNumber,
  zoneCity,
} from "../format.js";
import { blamesZone, fileError, fileOptionFields, meterFileField } from "../forms/data_file.js";
import { checkField } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { Setting } from "../forms/setting.js";
import { deferred } from "../navigation.js";
import { warningNotice } from "../words/warnings.js";
import { siteHeading } from "./heading.js";
import { historyPath, importedCard, showOutcome } from "./imported.js";

export function importFile(siteId, { file, options, replace }, preview = false, signal) {
  const query = { ...options, replace_all: replace, preview };
  return requestJson("POST", historyPath(siteId), { body: file, query, signal });
}

export async function importView({ siteId, signal }) {
  await requireAdmin();
  const site = await get(sitePath(siteId));
  const load = new Setting({}).at("load");
  const previewBox = h("div.stack", { tabindex: -1 });
  let choice = new AbortController(); // aborted when the file or an option changes

  function dropPreview() {
    choice.abort();
    choice = new AbortController();
    previewBox.replaceChildren();
  }
  async function preview() {
    const changed = choice.signal;
    const previewed = { ...load.value, options: { ...load.value.options } };
    previewBox.replaceChildren(notice("Reading the file…"));
    try {
      const found = await importFile(siteId, previewed, true, changed);
      changed.throwIfAborted();
      previewBox.replaceChildren(previewCard(previewed.file, found, () => store(previewed)));
      previewBox.focus();
    } catch (error) {
      if (changed.aborted) return;
      previewBox.replaceChildren();
      if (blamesZone(error)) throw new Error(`${error.message} That is on the Settings tab.`);
      throw error.status === 422 ? fileError(load, error) : error;
    }
  }
  async function store(previewed) {
    const found = await importFile(siteId, previewed);
    if (!signal.aborted) showOutcome(siteId, describeCounts(found));
  }
  const fields = [
    h(
      "p.quiet",
      "With its last five weeks of load, a site saves from the first day. A year helps.",
    ),
    meterFileField(load),
    checkField(
      load.at("replace"),
      "Replace an earlier import",
      "This file takes the place of all that was imported before, whatever its dates. " +
        "What the site's controller has reported is always kept.",
    ),
    fileOptionFields(load),
  ];
  const fileForm = form(preview, fields, h("button.primary", "Preview the import"));
  fileForm.addEventListener("input", dropPreview);
  const history = get(historyPath(siteId), {}, signal);
  return [
    siteHeading(site, "admin", "upload"),
    card("Import history", fileForm),
    previewBox,
    deferred(history, (found) => importedCard(site, found), null),
  ];
}

function describeCounts({ preview, imported, replaced, kept, removed }) {
  const sentences = [
    `${preview ? "This would import" : "Imported"} ${counted(imported, "interval")}.`,
    replaced + kept > 0 &&
      `Of those that the site already had, ${formatNumber(replaced)} ` +
        `${preview ? "would be" : "were"} replaced and ${formatNumber(kept)} kept.`,
    removed > 0 &&
      `It ${preview ? "would remove" : "removed"} ${counted(removed, "imported interval")} ` +
        "that this file lacks.",
  ];
  return sentences.filter(Boolean).join(" ");
}

function previewCard(file, found, store) {
  const { peak_kw, peak_at, mean_kw, understood, notices, plain_notes } = found;
  const hasNews = found.imported + found.replaced + found.removed > 0;
  return card(
    "Preview: nothing is stored yet",
    h("p", `${describeCounts(found)} Compare these figures with a bill.`),
    h(
      "div.tiles",
      tile("Peak", formatKw(peak_kw), formatDateTime(peak_at)),
      tile("Average", formatKw(mean_kw)),
      tile("Imported", formatKwh(found.imported_kwh)),
      found.exported_kwh > 0 && tile("Exported", formatKwh(found.exported_kwh)),
    ),
    notices.map(warningNotice),
    howItWasRead(file, understood),
    plain_notes.map((note) => h("small", note)),
    hasNews && form(store, [], h("button.primary", "Import as history")),
  );
}

function howItWasRead(file, understood) {
  const { start, end, unit, step_minutes, stamps, gaps, missing_minutes } = understood;
  const columns = Object.entries(understood.columns).map(([role, names]) => [
    `${capitalised(role)} from`,
    names.map((name) => `“${name}”`).join(", "),
  ]);
  return facts(
    ["File", file.name],
    ["Period", `${formatDateTime(start)} to ${formatDateTime(end)}`],
    ["Values", `${unit}, every ${counted(step_minutes, "minute")}`],
    ["Times", `Each interval's ${stamps}, by ${zoneCity(understood.timezone)}`],
    ...columns,
    [
      "Gaps",
      gaps ? `${counted(gaps, "gap")}, ${counted(missing_minutes / 60, "hour")} in all` : "None",
    ],
  );
}
