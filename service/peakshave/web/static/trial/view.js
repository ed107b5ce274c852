// Tries a meter export: the form, then the progress, then the answer. Nothing is stored.
import { get, requireAdmin, sitePath } from "../api.js";
import { button, h, pageHeading, saveFile } from "../dom.js";
import { keep, kept, keptDraft } from "../forms/drafts.js";
import { form } from "../forms/form.js";
import { releaseCharts } from "../plot.js";
import { blankSite, settingsOf } from "../settings/site_fields.js";
import { siteHeading } from "../site/heading.js";
import { trialFields } from "./fields.js";
import { resultCards } from "./result.js";
import { FILES, runTrial } from "./run.js";

const TRIED_SITE = "tried site";
// An answer outlives a visit to another page: { result }, by a site's stored settings, so that a
// change to them drops it, or by "" where there is no site.
const trials = new Map();

export async function trialView({ siteId, signal }) {
  await requireAdmin();
  const stored = siteId && (await get(sitePath(siteId)));
  const key = stored ? JSON.stringify(stored) : "";
  if (!trials.has(key)) trials.set(key, {});
  const draft = keptDraft(stored ? `trial of ${siteId}` : "trial", newDraft(stored));
  const heading = stored
    ? siteHeading(stored, "admin", "try")
    : pageHeading("Try a file", "What would have been saved on your own load. Nothing is stored.");
  return [heading, stages(trials.get(key), draft, Boolean(stored), signal)];
}

// A trial guards no ledger, so it needs no highest believable load.
const newDraft = (stored) => ({
  site: stored ? { ...settingsOf(stored), max_demand_kw: undefined } : blankSite(),
  question: "saving",
});

// Returns { site, files, bills } from the last answer to a trial that had no site, if there was one.
export const triedSite = () => kept(TRIED_SITE);

// After a sizing, the equipment is that of the size that was recommended.
function keepAsSite(inputs, { load, recommended }) {
  const site = {
    ...inputs.site,
    ...recommended?.settings,
    interval_minutes: load.interval_minutes,
    max_demand_kw: Number((2 * load.peak_kw).toPrecision(2)),
  };
  const given = FILES.filter((name) => inputs[name]?.file);
  const files = Object.fromEntries(given.map((name) => [name, inputs[name]]));
  keep(TRIED_SITE, structuredClone({ site, files, bills: inputs.bills }));
}

// The form is hidden, not removed, while there is progress or an answer in its place.
function stages(trial, { setting: draft, watch }, hasSite, leaving) {
  const stage = h("div.stack", { tabindex: -1 });
  const fields = trialFields(draft, hasSite);
  const trialForm = watch(form(run, fields, h("button.primary", "Work out the saving")));

  function show(content) {
    releaseCharts(stage);
    stage.replaceChildren(...(content ?? []));
    trialForm.hidden = Boolean(content);
    stage.hidden = !content;
    (content ? stage : trialForm.querySelector("input")).focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  function showForm() {
    trial.result = null;
    show(null);
  }
  function showResult() {
    show([actions(trial.result, hasSite, showForm), ...resultCards(trial.result)]);
    if (!history.state?.isAnswer) history.pushState({ isAnswer: true }, "");
  }

  async function run() {
    const cancel = new AbortController();
    const progress = progressCard(() => cancel.abort());
    show([progress.card]);
    try {
      trial.result = await runTrial(
        draft,
        progress.update,
        AbortSignal.any([cancel.signal, leaving]),
      );
      if (!hasSite) keepAsSite(draft.value, trial.result);
      showResult();
    } catch (error) {
      if (leaving.aborted) return;
      showForm();
      if (!cancel.signal.aborted) throw error;
    }
  }
  stage.hidden = true;
  if (trial.result && !leaving.aborted) showResult();
  onBackFromAnswer(() => trial.result && showForm(), leaving);
  return [stage, trialForm];
}

// An answer is a step in the browser's history, at the same address as its form.
function onBackFromAnswer(goBack, signal) {
  const address = location.hash;
  const isAtForm = () => location.hash === address && !history.state?.isAnswer;
  addEventListener("popstate", () => isAtForm() && goBack(), { signal });
}

function progressCard(cancel) {
  const bar = h("progress", { "aria-label": "Progress" });
  const words = h("p.quiet", { role: "status" }, "Sending the file");
  function update({ doing, done }) {
    bar.value = done;
    if (words.textContent !== doing) words.textContent = doing;
  }
  const title = h("h2", "Working out the saving");
  return { card: h("section.card.empty", title, bar, words, button("Cancel", cancel)), update };
}

function actions({ report_html }, hasSite, showForm) {
  const download = () =>
    saveFile("peakshave-report.html", new Blob([report_html], { type: "text/html" }));
  return h(
    "div.row",
    button("Download the report", download, ".primary"),
    button("Change the inputs", showForm),
    !hasSite && h("a.button", { href: "#/new?from=trial" }, "Make this a site"),
  );
}
