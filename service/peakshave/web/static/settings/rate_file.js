// A rate from OpenEI's Utility Rate Database, which the tariff keeps as `urdb`.
import { button, h, notice } from "../dom.js";
import { sentence } from "../format.js";
import { showError } from "../forms/errors.js";
import { fileField } from "../forms/fields.js";
import { redrawable } from "../forms/lists.js";
import { Setting } from "../forms/setting.js";
import { layOutRate } from "./rate_picture.js";

const DATABASE = "https://apps.openei.org/USURDB/";

// `editByHand(charges)` is called if the user wants the rate's charges in ordinary fields.
export function rateFileFields(tariff, editByHand) {
  const rate = tariff.at("urdb");
  const box = redrawable((redraw) => {
    const file = new Setting({}).at("file");
    async function onChange() {
      if (!file.value) return;
      try {
        rate.value = await readRate(file.value);
        redraw();
      } catch (error) {
        redraw(); // which forgets the file, and keeps any rate from before
        showError(
          box.querySelector(".field"),
          sentence(error.findings?.[0].message ?? error.message),
        );
      }
    }
    const label = rate.value ? "Another rate file" : "Rate file";
    const options = { hint: whereToFind(), accept: ".json", required: !rate.value, onChange };
    return [rate.value && chosenRate(rate.value, editByHand), fileField(file, label, options)];
  });
  box.dataset.path = rate.name;
  return box;
}

function whereToFind() {
  const link = { href: DATABASE, target: "_blank", rel: "noopener noreferrer" };
  return [
    "Look up your utility and the rate named on your bill in ",
    h("a", link, "OpenEI's Utility Rate Database"),
    ", and download that one rate as a .json file.",
  ];
}

// Returns the rate in the file, once the service has shown that it can bill by it.
async function readRate(file) {
  let urdb;
  try {
    urdb = JSON.parse(await file.text());
  } catch {
    urdb = null;
  }
  if (!(urdb instanceof Object)) throw new Error("This is not a rate file from OpenEI.");
  await layOutRate({ urdb });
  return Array.isArray(urdb) ? { items: urdb } : urdb;
}

function chosenRate(urdb, editByHand) {
  const { name, utility } = urdb.items?.[0] ?? urdb;
  const title = [name ?? "A rate with no name", utility].filter(Boolean).join(", ");
  const edit = () =>
    layOutRate({ urdb }).then(
      ({ charges }) => editByHand(charges),
      (error) => row.after(notice(error.message, "bad")),
    );
  const row = h("div.item.row.spread", h("strong", title), button("Edit this rate by hand", edit));
  return row;
}
