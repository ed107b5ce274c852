// A meter or price file, with the options that settle what the file leaves open.
// Its setting holds { file, options }.
import { button, folded, h } from "../dom.js";
import { LOAD_OPTIONS, PRICE_OPTIONS, WEATHER_OPTIONS } from "../words/tables.js";
import { clearErrors, FieldError } from "./errors.js";
import { choiceField, fieldGrid, fileField, textField } from "./fields.js";
import { redrawable } from "./lists.js";

const ALL_OPTIONS = { ...LOAD_OPTIONS, ...PRICE_OPTIONS, ...WEATHER_OPTIONS };

export function meterFileField(setting) {
  const hint = "As your utility gives it: CSV, Excel or Green Button, zipped or not.";
  const file = setting.at("file");
  const onChange = (previous) => forgetOptions(file, previous);
  return fileField(file, "Meter export", { hint, required: true, onChange });
}

// A unit or a column that was chosen for one file would misread the next.
function forgetOptions(file, previous) {
  const isChosenAgain = !(previous instanceof File) && previous?.name === file.value?.name;
  if (!previous || isChosenAgain) return;
  const options = file.parent.at("options");
  options.value = undefined;
  for (const field of document.querySelectorAll(`[data-path^="${options.name}."]`)) {
    const control = field.querySelector("input, select");
    control.value = control.options?.[0].value ?? "";
    clearErrors(field);
  }
}

// A browser's own control has no sure way to take a choice back.
export function optionalFileField(file, label, options) {
  return redrawable((redraw) => {
    function onChange(previous) {
      forgetOptions(file, previous);
      redraw();
    }
    function remove() {
      const previous = file.value;
      file.value = undefined;
      onChange(previous);
    }
    return [
      fileField(file, label, { ...options, onChange }),
      file.value && h("div", button(`Leave out the ${label.toLowerCase()}`, remove, ".link")),
    ];
  });
}

export function fileOptionFields(
  setting,
  options = LOAD_OPTIONS,
  title = "If the file is read wrongly",
) {
  const fields = Object.entries(options).map(([name, { label, choices, hint }]) =>
    choices.length > 0
      ? choiceField(setting.at("options", name), label, [
          [undefined, "As the file says"],
          ...choices,
        ])
      : textField(setting.at("options", name), label, { hint }),
  );
  const inUse = setting.at("options").usesAny(...Object.keys(options));
  return folded(title, inUse, fieldGrid(fields));
}

// Whether a file was refused because the site's own zone may be wrong.
export const blamesZone = ({ findings }) => findings?.[0].fields[0] === "timezone";

// Ties the refusal of a file to the option that it asks for, or else to the file.
export function fileError(setting, error) {
  const asked = error.findings[0].fields.find((name) => name in ALL_OPTIONS);
  return new FieldError(asked ? setting.at("options", asked) : setting.at("file"), error.message);
}

// Returns a file and its options as the service takes them within JSON.
export async function fileInJson({ file, options }) {
  return { name: file.name, base64: await base64Of(file), options };
}

function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.slice(reader.result.indexOf(",") + 1));
    reader.onerror = () =>
      reject(new Error(`'${file.name}' has changed or cannot be read. Choose it again.`));
    reader.readAsDataURL(file);
  });
}
