// Adds, edits or deletes a site.
import { get, request, requestJson, requireAdmin, sitePath } from "../api.js";
import { button, card, h, notice, pageHeading } from "../dom.js";
import { counted } from "../format.js";
import { FieldError } from "../forms/errors.js";
import { checkField, choiceField, fieldGrid, numberField, textField } from "../forms/fields.js";
import { form, openDialog } from "../forms/form.js";
import { Setting, withChanges } from "../forms/setting.js";
import { goTo } from "../navigation.js";
import { siteAddress, siteHeading } from "../site/heading.js";
import { importFile } from "../site/import.js";
import { triedSite } from "../trial/view.js";
import { warningNotice } from "../words/warnings.js";
import { equipmentCard } from "./equipment.js";
import { policyFields } from "./policy.js";
import { rateCard } from "./rate.js";
import {
  blankSite,
  connectionLimitField,
  INTERVALS,
  settingsOf,
  timeZoneField,
} from "./site_fields.js";

const APPLY_FROM = [
  ["next_cycle", "The next cycle"],
  ["this_cycle", "The current cycle"],
];

// With `from=trial` in the address, it starts from the settings and the file that were last tried.
export async function newSiteView({ query }) {
  await requireAdmin();
  const tried = query.from === "trial" ? triedSite() : null;
  const site = new Setting(tried?.site ?? { ...blankSite(), interval_minutes: 15 });
  const choices = new Setting({ withHistory: Boolean(tried) });
  const siteId = choices.at("site_id");

  async function save() {
    await requireUnused(siteId);
    await request("PUT", sitePath(siteId.value), { body: site.value });
    const history = choices.value.withHistory && (await importTried(siteId.value, tried.load));
    goTo(siteAddress(siteId.value), notice("The site has been added.", "good"), history);
  }
  const historyField =
    tried &&
    checkField(
      choices.at("withHistory"),
      `Import ${tried.load.file.name} as the site's history`,
      "With its last five weeks of load, a site saves from the first day.",
    );
  const cards = [
    card("Site", siteFields(site, newSiteNameFields(site, siteId)), historyField),
    settingsCards(site),
  ];
  const cancelButton = h("a.button", { href: tried ? "#/try" : "#/" }, "Cancel");
  return [
    pageHeading(
      "Add a site",
      "A recent bill and the equipment's data sheet have all that it needs.",
    ),
    form(save, cards, h("button.primary", "Save site"), cancelButton),
  ];
}

export async function settingsView({ siteId }) {
  await requireAdmin();
  const path = sitePath(siteId);
  const stored = await get(path);
  const site = new Setting(settingsOf(stored));
  const apply = new Setting({}).at("apply");

  async function save() {
    const body = withChanges(settingsOf(await get(path)), settingsOf(stored), site.value);
    const saved = await requestJson("PUT", path, { body, query: { apply: apply.value } });
    // The site's page shows its standing warnings, but not those about this change.
    const { warnings: standing } = await get(path);
    const news = saved.notices.filter((_, index) => !standing.includes(saved.warnings[index]));
    goTo(siteAddress(siteId), notice("The settings are saved.", "good"), news.map(warningNotice));
  }
  const applyField = choiceField(apply, "New charges apply from", APPLY_FROM, {
    hint: "So do billing dates. Energy prices and all else apply from the next reading.",
  });
  const cards = [
    card("Site", siteFields(site, nameField(site))),
    settingsCards(site),
    card("When changes count", fieldGrid(applyField)),
  ];
  const cancelButton = h("a.button", { href: siteAddress(siteId) }, "Cancel");
  const deleteButton = button("Delete this site", () => confirmDeletion(siteId), ".danger.apart");
  return [
    siteHeading(stored, "admin", "settings"),
    stored.notices.map(warningNotice),
    form(save, cards, h("button.primary", "Save site"), cancelButton, deleteButton),
  ];
}

const settingsCards = (site) => [
  rateCard(site),
  equipmentCard(site),
  card("Control", policyFields(site.at("policy"))),
];

const nameField = (site) => textField(site.at("name"), "Name", { maxlength: 200 });

function siteFields(site, nameFields) {
  return fieldGrid(
    nameFields,
    timeZoneField(site, { hint: "Fixed once there are readings." }),
    choiceField(site.at("interval_minutes"), "Demand interval", INTERVALS, {
      hint: "Over which the utility measures a peak. Fixed once there are readings.",
    }),
    numberField(site.at("max_demand_kw"), "Highest believable load, kW", {
      required: true,
      min: 0,
      hint: "About twice the peak. A reading above it is refused as a meter fault.",
    }),
    connectionLimitField(site),
  );
}

// The id follows the name until the user gives one of their own.
function newSiteNameFields(site, siteId) {
  const name = nameField(site);
  const id = textField(siteId, "Short id", {
    required: true,
    pattern: String.raw`[A-Za-z0-9][\w.\-]{0,63}`,
    "data-mismatch": "Use up to 64 letters, digits and dashes, with no spaces.",
    hint: "By which the site's controller knows it. It cannot be changed.",
  });
  let suggested;
  function suggest() {
    if (siteId.value !== suggested) return;
    siteId.value = suggested = idFrom(site.value.name ?? "");
    id.querySelector("input").value = suggested ?? "";
  }
  name.addEventListener("input", suggest);
  suggest();
  return [name, id];
}

// "Café 7" gives "cafe-7".
function idFrom(name) {
  const unaccented = name.normalize("NFD").replace(/\p{Mark}/gu, "");
  const words = unaccented.toLowerCase().match(/[a-z0-9]+/g);
  return words?.join("-").slice(0, 64);
}

// Saving would replace a site that has this id.
async function requireUnused(siteId) {
  try {
    await get(sitePath(siteId.value));
  } catch (error) {
    if (error.status === 404) return;
    throw error;
  }
  throw new FieldError(siteId, "There is already a site with this id.");
}

// The site exists by now, so a failure is news for its page and no fault of the form.
async function importTried(siteId, load) {
  try {
    const { imported, notices } = await importFile(siteId, load);
    const done = notice(`Imported ${counted(imported, "interval")} as its history.`, "good");
    return [done, notices.map(warningNotice)];
  } catch (error) {
    const remedy = "Use “Import history” to try again.";
    return notice(`Its history was not imported. ${error.message} ${remedy}`, "bad");
  }
}

function confirmDeletion(siteId) {
  const typed = new Setting({}).at("typed");
  async function deleteSite() {
    if (typed.value !== siteId) throw new FieldError(typed, "That is not the site's id.");
    await request("DELETE", sitePath(siteId));
    goTo("#/", notice(`The site ${siteId} has been deleted.`, "good"));
  }
  const fields = [
    h(
      "p",
      "Its settings, readings, bills and keys go for good, and its controller gets no answers.",
    ),
    textField(typed, `Type ${siteId} to confirm`, { required: true, autocomplete: "off" }),
  ];
  openDialog("Delete this site?", fields, h("button.danger", "Delete for good"), deleteSite);
}
