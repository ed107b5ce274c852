// Sends a form, alone or in a dialog.
import { button, h, newId, notice } from "../dom.js";
import { clearErrors, faultyLabels, showInvalidControls, showRefusal } from "./errors.js";

function seeFields(element) {
  const labels = new Intl.ListFormat("en").format(faultyLabels(element));
  return `Check ${labels || "what is marked above"}.`;
}

// The service can answer between the two clicks of a double click, and would then be asked twice.
function ignoreSecondClick(event) {
  if (event.detail > 1 && event.target.type === "submit") event.preventDefault();
}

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
    if (showInvalidControls(element)) return summarise(seeFields(element));
    element.ariaBusy = sending = true;
    try {
      await submit();
    } catch (error) {
      const unplaced = showRefusal(element, error);
      summarise(unplaced || seeFields(element));
      if (unplaced) summary.scrollIntoView({ block: "nearest" });
    } finally {
      element.ariaBusy = sending = false;
    }
  }
  const actions = h("div.row", { onclick: ignoreSecondClick }, buttons);
  const element = h("form.stack", { onsubmit, novalidate: true }, fields, summary, actions);
  return element;
}

// Opens a form over the page. It closes once submit() has succeeded, or on Cancel.
export function openDialog(title, fields, submitButton, submit) {
  const titleId = newId();
  const aroundOpener = focusableAround(document.activeElement);
  // The browser gives the focus back to the button that opened it, but only if that still exists.
  function onclose() {
    dialog.remove();
    if (document.activeElement !== document.body) return;
    aroundOpener.find((element) => element.isConnected)?.focus({ preventScroll: true });
  }
  async function submitAndClose() {
    await submit();
    dialog.close();
  }
  const cancelButton = button("Cancel", () => dialog.close());
  const dialog = h(
    "dialog",
    { "aria-labelledby": titleId, onclose },
    form(submitAndClose, [h("h2", { id: titleId }, title), fields], submitButton, cancelButton),
  );
  document.body.append(dialog);
  dialog.showModal();
}

// Returns what encloses the element and can take the focus, innermost first.
function focusableAround(element) {
  const outer = element.parentElement?.closest("[tabindex]");
  return outer ? [outer, ...focusableAround(outer)] : [];
}
