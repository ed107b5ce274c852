// Sends a form, alone or in a dialog.
import { button, h, newId, notice } from "../dom.js";
import { clearErrors, showInvalidControls, showRefusal } from "./errors.js";

const SEE_FIELDS = "Something above needs a change. The reason is beside it.";

// Returns a form that calls submit(). If that throws, the form shows why and keeps what was typed.
export function form(submit, fields, ...buttons) {
  const summary = h("div", { hidden: true });
  let sending = false;

  function summarise(text) {
    summary.replaceChildren(notice(text, "bad"));
    summary.hidden = false;
  }
  async function onsubmit(event) {
    event.preventDefault();
    if (sending) return;
    summary.hidden = true;
    clearErrors(element);
    if (showInvalidControls(element)) return summarise(SEE_FIELDS);
    element.ariaBusy = sending = true;
    try {
      await submit();
    } catch (error) {
      const unplaced = showRefusal(element, error);
      summarise(unplaced || SEE_FIELDS);
      if (unplaced) summary.scrollIntoView({ block: "nearest" });
    } finally {
      element.ariaBusy = sending = false;
    }
  }
  const actions = h("div.row", buttons);
  const element = h("form.stack", { onsubmit, novalidate: true }, fields, summary, actions);
  return element;
}

// Opens a form over the page. It closes once submit() has succeeded, or on Cancel.
export function openDialog(title, fields, submitButton, submit) {
  const titleId = newId();
  async function submitAndClose() {
    await submit();
    dialog.close();
  }
  const cancelButton = button("Cancel", () => dialog.close());
  const dialog = h(
    "dialog",
    { "aria-labelledby": titleId, onclose: () => dialog.remove() },
    form(submitAndClose, [h("h2", { id: titleId }, title), fields], submitButton, cancelButton),
  );
  document.body.append(dialog);
  dialog.showModal();
}
