// Labelled controls, each of which edits one Setting. Beside `hint`, options are the control's
// attributes, such as `required` and `min`.
import { button, h, newId } from "../dom.js";

export const fieldGrid = (...fields) => h("div.fields", fields);

// Returns the control with its label and hint, tied together for screen readers.
// An error about the setting finds its way here by `data-path`.
function field(setting, label, control, hint) {
  control.id = newId();
  const hintId = `${control.id}-hint`;
  if (hint) control.setAttribute("aria-describedby", hintId);
  return h(
    "div.field",
    { "data-path": setting.name },
    h("label", { for: control.id }, label),
    control,
    hint && h("small", { id: hintId }, hint),
  );
}

export function textField(setting, label, { hint, ...attributes } = {}) {
  const oninput = () => (setting.value = input.value.trim() || undefined);
  const input = h("input", { value: setting.value, oninput, ...attributes });
  return field(setting, label, input, hint);
}

// `scale` is what the user sees for a setting of 1. It is 100 for a share shown as a percentage.
export function numberField(setting, label, { hint, scale = 1, ...attributes } = {}) {
  const tidy = (number) => Number(number.toPrecision(15)); // 0.07 * 100 is 7.000000000000001
  const scaled = (number, factor) => (scale === 1 ? number : tidy(number * factor));
  const value = setting.value == null ? null : scaled(setting.value, scale);
  function oninput() {
    setting.value = input.value === "" ? undefined : scaled(input.valueAsNumber, 1 / scale);
  }
  const input = h("input", { type: "number", step: "any", value, oninput, ...attributes });
  return field(setting, label, input, hint);
}

export const percentField = (setting, label, options) =>
  numberField(setting, label, { scale: 100, min: 0, max: 100, ...options });

// A list of numbers, typed with spaces or semicolons between them. A comma could be in a number.
export function numbersField(setting, label, hint) {
  const oninput = () => (setting.value = input.value.match(/[\d.]+/g)?.map(Number));
  const input = h("input", {
    value: setting.value?.join(" "),
    pattern: String.raw`\s*(\d+(\.\d+)?(,?\s+|;\s*|$))*`,
    "data-mismatch": "Give numbers with spaces between them, such as 100 250 1000.",
    oninput,
  });
  return field(setting, label, input, hint);
}

// A choice is [value, text]. A value that is already set is always among them.
export function choiceField(setting, label, choices, { hint, onChange, ...attributes } = {}) {
  const current = setting.value ?? undefined;
  const listed = current === undefined || choices.some(([value]) => value === current);
  const all = listed ? choices : [[current, String(current)], ...choices];
  const options = all.map(([value, text]) => h("option", { selected: value === current }, text));
  function oninput() {
    setting.value = all[select.selectedIndex][0];
    onChange?.();
  }
  const select = h("select", { oninput, ...attributes }, options);
  return field(setting, label, select, hint);
}

export function checkbox(label, checked, onToggle, hint) {
  const oninput = () => onToggle(input.checked);
  const input = h("input", { type: "checkbox", checked: Boolean(checked), oninput });
  if (hint) input.setAttribute("aria-describedby", newId());
  const hintNode = hint && h("small", { id: input.getAttribute("aria-describedby") }, hint);
  return h("div.check", h("label", input, label), hintNode);
}

export const checkField = (setting, label, hint) =>
  checkbox(label, setting.value, (checked) => (setting.value = checked), hint);

// One of a few choices, each [value, text], all of them in view.
export function radios(legend, choices, chosen, onChoose) {
  const name = newId();
  const radio = ([value, text]) => {
    const oninput = () => onChoose(value);
    return h(
      "label",
      h("input", { type: "radio", name, checked: value === chosen, oninput }),
      text,
    );
  };
  return h("fieldset.radios", h("legend.unseen", legend), choices.map(radio));
}

// One or more of the choices, each [value, text]. A setting that is left out means all of them.
export function togglesField(setting, legend, choices) {
  const boxes = choices.map(([value]) =>
    h("input", { type: "checkbox", checked: setting.value?.includes(value) ?? true, oninput }),
  );
  function oninput() {
    setting.value = choices.filter((_, index) => boxes[index].checked).map(([value]) => value);
    requireOne();
  }
  function requireOne() {
    boxes[0].setCustomValidity(setting.value?.length === 0 ? "Choose at least one." : "");
  }
  function toggleAll() {
    const all = boxes.every((box) => box.checked);
    for (const box of boxes) box.checked = !all;
    boxes[0].dispatchEvent(new Event("input", { bubbles: true }));
  }
  requireOne();
  const labels = choices.map(([, text], index) => h("label", boxes[index], text));
  return h(
    "fieldset.field",
    { "data-path": setting.name },
    h("legend", legend),
    h("div.toggles", labels, button("All or none", toggleAll, ".link")),
  );
}

// The setting holds the File, so that it is still chosen when the form is drawn again.
export function fileField(setting, label, { hint, onChange, ...attributes } = {}) {
  function onchange() {
    setting.value = input.files[0];
    onChange?.();
  }
  const input = h("input", { type: "file", onchange, ...attributes });
  if (setting.value) {
    const chosen = new DataTransfer();
    chosen.items.add(setting.value);
    input.files = chosen.files;
  }
  return field(setting, label, input, hint);
}
