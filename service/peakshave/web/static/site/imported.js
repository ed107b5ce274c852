// What has been imported so far, with the means to reprice or remove it.
import { requestJson, sitePath } from "../api.js";
import { button, card, h, notice } from "../dom.js";
import { forgetSavings } from "../fleet/savings.js";
import { counted, formatDate, isoDate, midnight } from "../format.js";
import { fieldGrid, textField } from "../forms/fields.js";
import { openDialog } from "../forms/form.js";
import { Setting } from "../forms/setting.js";
import { goTo } from "../navigation.js";
import { timesShowing } from "./clock.js";
import { siteAddress } from "./heading.js";

export const historyPath = (siteId) => `${sitePath(siteId)}/history`;

export function importedCard(site, history) {
  const { intervals, first, last } = history;
  if (!intervals) return null;
  return card(
    "Imported so far",
    h("p", `${counted(intervals, "interval")}, from ${formatDate(first)} to ${formatDate(last)}.`),
    h("p.quiet", "It keeps the rate that it was imported under. Reprice it if that was wrong."),
    h(
      "div.row",
      button("Reprice under today's settings", () => confirmRepricing(site)),
      button("Remove imported history", () => confirmRemoval(site, history)),
    ),
  );
}

// Goes to the site's page, with news of what has changed in its history.
export function showOutcome(siteId, words) {
  forgetSavings();
  goTo(siteAddress(siteId), notice(words, "good"));
}

function confirmRepricing({ site_id }) {
  async function reprice() {
    const done = await requestJson("POST", `${historyPath(site_id)}/reprice`);
    const sentences = [
      `Today's dates and charges now apply to ${counted(done.cycles, "imported cycle")}.`,
      `The energy price changed in ${counted(done.intervals, "interval")}.`,
      done.kept_cycles > 0 &&
        `The charges stay in ${counted(done.kept_cycles, "cycle")} in which the site was live.`,
    ];
    showOutcome(site_id, sentences.filter(Boolean).join(" "));
  }
  const effect =
    "Imported history will be billed with today's charges, billing dates and energy prices. " +
    "Prices that came with the file stay, and so do the charges of any cycle in which the site " +
    "was live.";
  openDialog("Reprice imported history?", h("p", effect), h("button.primary", "Reprice"), reprice);
}

function confirmRemoval({ site_id, timezone }, { first, last }) {
  const span = new Setting({ from: isoDate(first), to: isoDate(last) });
  async function remove() {
    const from = dayStart(midnight(span.value.from), timezone);
    const to = dayStart(midnight(span.value.to, 1), timezone);
    const { removed } = await requestJson("DELETE", historyPath(site_id), { query: { from, to } });
    showOutcome(site_id, `Removed ${counted(removed, "imported interval")}.`);
  }
  const day = { type: "date", required: true };
  const fields = [
    h("p", "What was decided, metered or corrected stays. To get the rest back, import it again."),
    fieldGrid(
      textField(span.at("from"), "First day", day),
      textField(span.at("to"), "Last day", day),
    ),
  ];
  openDialog("Remove imported history", fields, h("button.primary", "Remove"), remove);
}

// Some zones change their clocks at midnight, so that a day can have two or none.
const dayStart = (time, zone) => timesShowing(time, zone)[0] ?? `${isoDate(time)}T01:00`;
