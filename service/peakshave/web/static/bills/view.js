// A site's real bills, each beside the figures of the cycle that it is for.
import { get, request, sitePath } from "../api.js";
import { button, card, h, notice, table } from "../dom.js";
import { formatDate, formatNumber } from "../format.js";
import { keptDraft } from "../forms/drafts.js";
import { FieldError } from "../forms/errors.js";
import { form, openDialog } from "../forms/form.js";
import { Setting } from "../forms/setting.js";
import { deferred, refreshView } from "../navigation.js";
import { siteHeading } from "../site/heading.js";
import { warningNotice } from "../words/warnings.js";
import { billFields, billsEditor } from "./fields.js";

export async function billsView({ siteId, signal }) {
  const path = sitePath(siteId);
  const [site, { role }] = await Promise.all([get(path), get(`${path}/status`)]);
  const billsPath = role === "admin" && `${path}/bills`;
  const draw = (check) => [
    notice(check.summary, check.agrees ? "good" : "plain"),
    check.causes.map(warningNotice),
    check.bills.toReversed().map((one) => billCard(one, site.tariff.currency, billsPath)),
  ];
  return [
    siteHeading(site, role, "bills"),
    deferred(get(`${path}/bills`, {}, signal), draw),
    billsPath && card("Add bills", addingForm(siteId, billsPath)),
  ];
}

const span = (first, last) => `${formatDate(first)} to ${formatDate(last)}`;

// `billsPath` is false for those who may only look.
function billCard({ bill, cycle_first_day, cycle_last_day, lines }, currency, billsPath) {
  const labels = {
    kwh: "Imported, kWh",
    export_kwh: "Exported, kWh",
    peak_kw: "Demand, kW",
    total: `Total, ${currency}`,
  };
  function differenceCell({ difference, share, agrees }) {
    const percent = share == null ? "" : ` (${formatNumber(share * 100, 2)}%)`;
    return h(agrees ? "span" : "strong.bad", formatNumber(difference, 2), percent);
  }
  const columns = [
    ["", ({ name }) => labels[name], ".text"],
    ["The utility's", ({ billed }) => formatNumber(billed, 2)],
    ["Ours", ({ computed }) => formatNumber(computed, 2)],
    ["Difference", differenceCell],
  ];
  const title = span(bill.first_day, bill.last_day);
  const isChecked = lines.length > 0;
  return card(
    title,
    isChecked && table(title, columns, lines, ".stacked"),
    h(
      "div.row.spread",
      h(
        "small",
        isChecked
          ? `Ours are for the cycle of ${span(cycle_first_day, cycle_last_day)}.`
          : "Too little load is on record for these dates. Import it to check this bill.",
      ),
      billsPath && h("div.row", actions(bill, title, billsPath)),
    ),
  );
}

function actions(bill, title, billsPath) {
  function edit() {
    const edited = new Setting({ bills: [{ ...bill }] });
    const fields = billFields(edited.at("bills", 0), true);
    openDialog(title, fields, h("button.primary", "Save"), async () => {
      await request("POST", billsPath, { body: edited.value });
      refreshView();
    });
  }
  function remove() {
    openDialog(`Remove the bill of ${title}?`, [], h("button.danger", "Remove"), async () => {
      await request("DELETE", `${billsPath}/${bill.first_day}`);
      refreshView();
    });
  }
  return [button("Edit", edit, ".link"), button("Remove", remove, ".link")];
}

function addingForm(siteId, billsPath) {
  const { setting, watch, forget } = keptDraft(`bills of ${siteId}`, {});
  async function submit() {
    if (!setting.usesAny("bills")) {
      throw new FieldError(setting.at("bills"), "Type a bill, or choose a file.");
    }
    await request("POST", billsPath, { body: setting.value });
    forget();
    refreshView();
  }
  const fields = billsEditor(setting.at("bills"));
  return watch(form(submit, fields, h("button.primary", "Save and check")));
}
