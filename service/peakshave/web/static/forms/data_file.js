// A meter or price file, with the options that settle what the file leaves open.
// Its setting holds { file, options }.
import { button, folded, h } from "../dom.js";
import { LOAD_OPTIONS, PRICE_OPTIONS, WEATHER_OPTIONS } from "../words/tables.js";
import { FieldError } from "./errors.js";
import { choiceField, fieldGrid, fileField, textField } from "./fields.js";
import { redrawable } from "./lists.js";

const ALL_OPTIONS = { ...LOAD_OPTIONS, ...PRICE_OPTIONS, ...WEATHER_OPTIONS };

export function meterFileField(setting) {
  const hint = "As your utility gives it: CSV, Excel or Green Button, zipped or not.";
  return fileField(setting.at("file"), "Meter export", { hint, required: true });
}

// A browser's own control has no sure way to take a choice back.
export function optionalFileField(file, label, options) {
  return redrawable((redraw) => {
    function remove() {
      file.value = undefined;
      redraw();
    }
    return [
      fileField(file, label, { ...options, onChange: redraw }),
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

// Ties the refusal of a file to the option that it asks for, or else to the file.
export function fileError(setting, error) {
  const asked = error.findings[0].fields.find((name) => name in ALL_OPTIONS);
  return new FieldError(asked ? setting.at("options", asked) : setting.at("file"), error.message);
}
