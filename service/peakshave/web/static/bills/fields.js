// The utility's own bills, typed in or read from a file.
import { requestJson } from "../api.js";
import { h } from "../dom.js";
import { showError } from "../forms/errors.js";
import { fieldGrid, fileField, numberField, textField } from "../forms/fields.js";
import { listEditor, redrawable } from "../forms/lists.js";
import { Setting } from "../forms/setting.js";

// `isStored`: its first day is what it is stored by, and cannot change.
export function billFields(bill, isStored = false) {
  const day = (name, label, more) =>
    textField(bill.at(name), label, { type: "date", required: true, ...more });
  const figure = (name, label, hint) => numberField(bill.at(name), label, { min: 0, hint });
  return fieldGrid(
    day("first_day", "First day", { readonly: isStored }),
    day("last_day", "Last day"),
    figure("kwh", "Imported, kWh"),
    figure("export_kwh", "Exported, kWh"),
    figure("peak_kw", "Highest demand, kW"),
    numberField(bill.at("total"), "Total", { hint: "With tax, without any earlier balance." }),
  );
}

// A file's bills join the list, so that what was read is seen before it is used.
export function billsEditor(bills) {
  const box = redrawable((redraw) => {
    const file = new Setting({}).at("file");
    async function onChange() {
      if (!file.value) return;
      try {
        const read = await requestJson("POST", "bills/read", { body: file.value });
        const days = read.bills.map((bill) => bill.first_day);
        const others = (bills.value ?? []).filter((bill) => !days.includes(bill.first_day));
        bills.value = [...others, ...read.bills];
        redraw();
      } catch (error) {
        redraw();
        showError(box.querySelector('[data-path="file"]'), error.message);
      }
    }
    const hint = "CSV or Excel, with columns for first day, last day, and kWh, kW or total.";
    return [
      h("small", "Give whichever figures a bill has. Three bills or more show a cause best."),
      listEditor(bills, {
        noun: "Bill",
        itemFields: (bill) => billFields(bill),
        additions: [["Type a bill", () => ({})]],
      }),
      fileField(file, "File of bills", { hint, onChange }),
    ];
  });
  return box;
}
