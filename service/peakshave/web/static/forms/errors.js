// Shows what is wrong with a form beside the field concerned.
import { h, newId } from "../dom.js";
import { sentence } from "../format.js";

const LONG_MESSAGE = 80; // characters, beyond which it takes a whole row of the form

// An error that the page itself has tied to a setting.
export class FieldError extends Error {
  constructor(setting, message) {
    super(message);
    this.findings = [{ fields: [setting.name], message }];
  }
}

export function clearErrors(element) {
  for (const error of element.querySelectorAll(".error")) error.remove();
  for (const control of element.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
  }
}

// Marks each control that the browser finds invalid. Returns whether there was one.
export function showInvalidControls(form) {
  const invalid = [...form.querySelectorAll("input:invalid, select:invalid")];
  for (const control of invalid) showError(control.closest(".field"), whyInvalid(control));
  invalid[0]?.focus();
  return invalid.length > 0;
}

// Returns the labels of the fields that show an error, in quotes.
export function faultyLabels(form) {
  const fields = [...form.querySelectorAll(".field:has(.error)")];
  return [...new Set(fields.map(labelOf))];
}

const labelOf = (field) => `“${field.querySelector("label, legend").textContent}”`;

function whyInvalid(control) {
  const { validity, type, min, max, dataset, validationMessage } = control;
  if (validity.customError) return validationMessage;
  if (validity.badInput) return "Enter a whole date.";
  if (validity.valueMissing) {
    return type === "file" ? "Choose a file." : `${labelOf(control.closest(".field"))} is needed.`;
  }
  if (validity.rangeUnderflow) return `Must be at least ${min}.`;
  if (validity.rangeOverflow) return `Must be at most ${max}.`;
  return (validity.patternMismatch && dataset.mismatch) || validationMessage;
}

// Shows each finding beside its field. Returns the words that belong to no field.
export function showRefusal(form, error) {
  if (!error.findings) return error.message;
  const unplaced = [];
  const marked = new Set();
  for (const { fields, message, whole = message } of error.findings) {
    const place = placeOf(form, fields);
    // Away from its own field, a finding must say what it is about.
    const words = sentence(fields.includes(place?.dataset.path) ? message : whole);
    if (!place) unplaced.push(words);
    else if (!marked.has(place)) showError(place, words);
    if (place) marked.add(place);
  }
  const [first] = marked;
  first?.querySelector("input, select, button")?.focus();
  first?.querySelector(".error").scrollIntoView({ block: "center" });
  return unplaced.join(" ");
}

// Returns the first of these fields that the form has, or else the nearest group around the last.
function placeOf(form, fields) {
  const keys = fields.at(-1)?.split(".") ?? [];
  const around = keys.map((_, dropped) => keys.slice(0, keys.length - dropped).join("."));
  return [...fields, ...around]
    .map((path) => form.querySelector(`[data-path="${CSS.escape(path)}"]`))
    .find(Boolean);
}

export function showError(place, message) {
  const error = h("p.error", { id: newId() }, message);
  error.classList.toggle("long", message.length > LONG_MESSAGE);
  if (place.matches(".field")) {
    const control = place.querySelector("input, select");
    const hintId = place.querySelector("small")?.id ?? "";
    control.setAttribute("aria-invalid", "true");
    control.setAttribute("aria-describedby", `${error.id} ${hintId}`);
    place.append(error);
    place.addEventListener("input", () => clearErrors(place), { once: true });
  } else {
    error.role = "alert";
    place.prepend(error);
  }
  for (let outer = place; outer; outer = outer.parentElement) {
    if (outer.matches("details")) outer.open = true;
  }
}
