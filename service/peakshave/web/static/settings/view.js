// Adds, edits or deletes a site.
import { get, request, requireAdmin, sitePath } from "../api.js";
import { button, card, h, notice, pageHeading } from "../dom.js";
import { forget, keptDraft } from "../forms/drafts.js";
import { FieldError } from "../forms/errors.js";
import { choiceField, fieldGrid, numberField, textField } from "../forms/fields.js";
import { form, openDialog } from "../forms/form.js";
import { isSame, Setting } from "../forms/setting.js";
import { goTo } from "../navigation.js";
import { siteAddress, siteHeading } from "../site/heading.js";
import { triedSite } from "../trial/view.js";
import { warningNotice } from "../words/warnings.js";
import { carefulSaver } from "./conflict.js";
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
import { sendTriedBills, sendTriedFiles, triedFilesCard } from "./tried_files.js";

const APPLY_FROM = [
  ["next_cycle", "The next cycle"],
  ["this_cycle", "The current cycle"],
];

const settingsDraftName = (siteId) => `settings of ${siteId}`;
const cancelButton = (href, draft) => h("a.button", { href, onclick: draft.forget }, "Cancel");

// With `from=trial` in the address, it starts from the settings and the files that were last tried.
export async function newSiteView({ query }) {
  await requireAdmin();
  const tried = query.from === "trial" && triedSite();
  const draft = tried
    ? keptDraft("new site from a trial", tried)
    : keptDraft("new site", { site: { ...blankSite(), interval_minutes: 15 }, files: {} });
  const site = draft.setting.at("site").asDraft();
  const siteId = draft.setting.at("site_id");
  const files = draft.setting.at("files");

  async function save() {
    await create(siteId, site);
    draft.forget();
    const news = await sendTriedFiles(siteId.value, files.value);
    news.push(await sendTriedBills(siteId.value, draft.setting.value.bills));
    goTo(siteAddress(siteId.value), notice("The site has been added.", "good"), news);
  }
  const cards = [
    card("Site", siteFields(site, newSiteNameFields(site, siteId))),
    triedFilesCard(files),
    settingsCards(site),
  ];
  const buttons = [h("button.primary", "Save site"), cancelButton(tried ? "#/try" : "#/", draft)];
  return [
    pageHeading(
      "Add a site",
      "A recent bill and the equipment's data sheet have all that it needs.",
    ),
    draft.watch(form(save, cards, buttons)),
  ];
}

export async function settingsView({ siteId }) {
  await requireAdmin();
  const path = sitePath(siteId);
  const stored = await get(path);
  const draft = keptDraft(settingsDraftName(siteId), { site: settingsOf(stored) });
  const site = draft.setting.at("site").asDraft();
  const apply = draft.setting.at("apply");
  const saver = carefulSaver(path, draft.start.site);

  async function save() {
    const saved = await saver.save(site.value, { apply: apply.value });
    draft.forget();
    // The site's page shows its standing warnings, but not those about this change.
    const { notices: standing } = await get(path);
    const stands = ({ code, values }) =>
      standing.some((other) => other.code === code && isSame(other.values, values));
    const news = saved.notices.filter((one) => !stands(one));
    goTo(siteAddress(siteId), notice("The settings are saved.", "good"), news.map(warningNotice));
  }
  const applyField = choiceField(apply, "New charges apply from", APPLY_FROM, {
    hint: "So do billing dates. Energy prices and all else apply from the next reading.",
  });
  const cards = [
    card("Site", siteFields(site, nameField(site))),
    settingsCards(site),
    card("When changes count", fieldGrid(applyField)),
    saver.box,
  ];
  const buttons = [h("button.primary", "Save site"), cancelButton(siteAddress(siteId), draft)];
  const deleteButton = button("Delete this site", () => confirmDeletion(siteId), ".danger.apart");
  return [
    siteHeading(stored, "admin", "settings"),
    stored.notices.map(warningNotice),
    draft.watch(form(save, cards, buttons, deleteButton)),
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
  let suggested = siteId.value && idFrom(site.value.name ?? "");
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

// A site that does not exist is at version 0, so this replaces none.
async function create(siteId, site) {
  try {
    await request("PUT", sitePath(siteId.value), { body: site.value, ifVersion: 0 });
  } catch (error) {
    if (error.status !== 412) throw error;
    throw new FieldError(siteId, "There is already a site with this id.");
  }
}

function confirmDeletion(siteId) {
  const typed = new Setting({}).at("typed");
  async function deleteSite() {
    if (typed.value !== siteId) throw new FieldError(typed, "That is not the site's id.");
    await request("DELETE", sitePath(siteId));
    forget(settingsDraftName(siteId));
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
