// Labelled controls, each of which edits one Setting. Beside `hint`, options are the control's
// attributes, such as `required` and `min`.
import { button, h, newId } from "../dom.js";
import { readNumber, readNumbers, Unreadable, writeNumber } from "./numbers.js";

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

// A text control whose setting is read(text), and which shows write(value). While the text cannot be
// read, the setting is { typed }: that outlives a redraw, and the service would refuse it.
function readField(setting, label, read, write, { hint, ...attributes }) {
  const original = setting.value ?? undefined;
  const shown = original === undefined ? "" : (original.typed ?? write(original));
  function readInput() {
    input.setCustomValidity("");
    try {
      return input.value.trim() ? read(input.value) : undefined;
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      input.setCustomValidity(error.message);
      return { typed: input.value };
    }
  }
  function oninput() {
    const value = readInput();
    setting.value = input.value === shown ? original : value; // a percentage is shown rounded
  }
  const input = h("input", { value: shown, autocomplete: "off", oninput, ...attributes });
  readInput();
  return field(setting, label, input, hint);
}

function withinLimits(number, { min, max, step }) {
  if (number < min) throw new Unreadable(`Must be at least ${min}.`);
  if (number > max) throw new Unreadable(`Must be at most ${max}.`);
  if (step === 1 && !Number.isInteger(number)) throw new Unreadable("Enter a whole number.");
  return number;
}

// `scale` is what the user sees for a setting of 1. It is 100 for a share shown as a percentage.
// A `step` of 1 asks for a whole number.
export function numberField(setting, label, { scale = 1, min, max, step, ...options } = {}) {
  const tidy = (number) => Number(number.toPrecision(15)); // 0.07 * 100 is 7.000000000000001
  const scaled = (number, factor) => (scale === 1 ? number : tidy(number * factor));
  const read = (text) => scaled(withinLimits(readNumber(text), { min, max, step }), 1 / scale);
  const write = (number) => writeNumber(scaled(number, scale));
  const inputmode = min >= 0 && "decimal"; // a phone's keypad for decimals may have no minus
  return readField(setting, label, read, write, { inputmode, ...options });
}

export const percentField = (setting, label, options) =>
  numberField(setting, label, { scale: 100, min: 0, max: 100, ...options });

// A list of numbers, none of them below 0.
export function numbersField(setting, label, hint) {
  const read = (text) => readNumbers(text)?.map((number) => withinLimits(number, { min: 0 }));
  const write = (numbers) => numbers.map(writeNumber).join(" ");
  return readField(setting, label, read, write, { hint });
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

// The setting holds the File, so that it is still chosen when the form is drawn again. After a
// reload it holds only the file's description, and the form waits for the file itself.
// `onChange` is given what the setting held before.
export function fileField(setting, label, { hint, onChange, ...attributes } = {}) {
  function onchange() {
    const previous = setting.value;
    setting.value = input.files[0];
    input.setCustomValidity("");
    reminder.remove();
    onChange?.(previous);
  }
  const input = h("input", { type: "file", onchange, ...attributes });
  const element = field(setting, label, input, hint);
  const reminder = h("p.reminder");
  if (setting.value instanceof File) {
    const chosen = new DataTransfer();
    chosen.items.add(setting.value);
    input.files = chosen.files;
  } else if (setting.value) {
    reminder.append(`Choose “${setting.value.name}” again, as a reload forgets files.`);
    input.setCustomValidity("Choose the file again.");
    input.after(reminder);
  }
  return element;
}
