// Issues and revokes a site's keys.
import { apiKey, get, request, requestJson, requireAdmin, sitePath } from "../api.js";
import { button, card, facts, h, notice, table } from "../dom.js";
import { formatDateTime } from "../format.js";
import { choiceField, fieldGrid, textField } from "../forms/fields.js";
import { form, openDialog } from "../forms/form.js";
import { Setting } from "../forms/setting.js";
import { siteHeading } from "../site/heading.js";

const ROLES = {
  controller: "The site's controller",
  viewer: "Someone who only looks",
};
const NOT_CHECKED =
  "This service has no admin key, so it checks no keys and serves only its own computer. " +
  "Keys start to count once whoever runs it sets an admin key.";

export async function keysView({ siteId }) {
  await requireAdmin();
  const keysPath = `${sitePath(siteId)}/keys`;
  const listBox = h("div", { tabindex: -1 });
  const newKeyBox = h("div.stack");
  const newKeyPanels = new Map(); // by id. A secret cannot be had again, so each stays in view
  const wanted = new Setting({ role: "controller" });

  async function showKeys() {
    const { items } = await get(keysPath);
    listBox.replaceChildren(items.length ? keysTable(items, revoke) : h("p.quiet", "None yet."));
  }
  async function issue() {
    const issued = await requestJson("POST", keysPath, { body: wanted.value });
    newKeyPanels.set(issued.id, newKeyPanel(issued));
    newKeyBox.prepend(newKeyPanels.get(issued.id));
    newKeyBox.querySelector("input").focus();
    await showKeys();
  }
  async function revoke(key) {
    await request("DELETE", `${keysPath}/${key.id}`);
    newKeyPanels.get(key.id)?.remove();
    await showKeys();
  }
  const [site] = await Promise.all([get(sitePath(siteId)), showKeys()]);
  const roleField = choiceField(wanted.at("role"), "Who is it for?", Object.entries(ROLES), {
    hint: "A key works for this site alone, and cannot change its settings.",
  });
  const nameField = textField(wanted.at("name"), "Name", {
    maxlength: 200,
    hint: "To tell it from the others, such as “Boiler room”.",
  });
  return [
    siteHeading(site, "admin", "keys"),
    !apiKey.get() && notice(NOT_CHECKED),
    h(
      "div.pair",
      card(
        "Issue a key",
        form(issue, fieldGrid(roleField, nameField), h("button.primary", "Issue a key")),
        newKeyBox,
      ),
      connectionCard(siteId),
    ),
    card("Keys in use", listBox),
  ];
}

function connectionCard(siteId) {
  return card(
    "For the installer",
    h("p.quiet", "The site's controller needs these two, and a key of its own."),
    facts(["Service address", new URL(".", location).href.replace(/\/$/, "")], ["Site id", siteId]),
  );
}

function newKeyPanel({ key, name }) {
  const keyField = textField(new Setting({ key }).at("key"), "New key", {
    hint: name || undefined,
    readonly: true,
    onfocus: (event) => event.target.select(),
  });
  async function copy(event) {
    await navigator.clipboard.writeText(key);
    event.target.textContent = "Copied";
  }
  return h(
    "div.stack",
    notice("Copy the key now. It is shown only this once.", "good"),
    keyField,
    navigator.clipboard && h("div.row", button("Copy", copy)), // which needs HTTPS or localhost
  );
}

function keysTable(keys, revoke) {
  const keyStart = ({ id }) => `psk_${id.slice(0, 8)}…`;
  function revokeButton(key) {
    const warning = h("p", "Whoever uses it is locked out at once. A controller gets no answers.");
    const onclick = () =>
      openDialog(`Revoke ${keyStart(key)}?`, warning, h("button.danger", "Revoke the key"), () =>
        revoke(key),
      );
    return h("button.link", { onclick, "aria-label": `Revoke ${keyStart(key)}` }, "Revoke");
  }
  const columns = [
    ["Key starts with", keyStart, ".text"],
    ["Name", ({ name }) => name || "–", ".text"],
    ["Issued", ({ issued }) => (issued ? formatDateTime(issued) : "–"), ".text"],
    ["For", ({ role }) => ROLES[role], ".text"],
    ["Action", revokeButton],
  ];
  return table("Keys", columns, keys, ".stacked");
}
