// Asks for a key.
import { apiKey } from "./api.js";
import { h, notice } from "./dom.js";
import { textField } from "./forms/fields.js";
import { form } from "./forms/form.js";
import { Setting } from "./forms/setting.js";

export function signInView(whenSignedIn) {
  const refusal = apiKey.get() && notice("That key is unknown or has been revoked.", "bad");
  apiKey.set(""); // drafts stay, as the user did not sign out
  const key = new Setting({}).at("key");
  const keyField = textField(key, "Key", {
    hint: "The admin key, or a key for one site. It is kept until this tab closes.",
    type: "password",
    required: true,
    autofocus: true,
    pattern: "[ -~]+",
  });
  function signIn() {
    apiKey.set(key.value ?? "");
    return whenSignedIn();
  }
  const keyForm = form(signIn, keyField, h("button.primary", "Sign in"));
  return h("section.card.narrow", h("h1", "Sign in"), refusal, keyForm);
}
