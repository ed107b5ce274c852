// Keeps what was typed into a form, through a reload or a visit to another page:
//   const draft = keptDraft("new site", blankSite());
//   const fields = textField(draft.setting.at("name"), "Name");
//   return draft.watch(form(save, fields));  // and save() ends with draft.forget()
// Drafts live in this browser tab, beside the key, and go with it on signing out.
import { button, h } from "../dom.js";
import { refreshView } from "../navigation.js";
import { asJson, isSame, PUT_ASIDE, Setting, undoneBy, withChanges } from "./setting.js";

const PUT_ASIDE_KEY = "(put aside)";
const untilReload = new Map(); // these still hold their Files

// Keeps a value under a name. After a reload, each File in it is only a description of that file.
export function keep(name, value) {
  untilReload.set(name, value);
  try {
    sessionStorage.setItem(`draft ${name}`, stored(value));
  } catch {
    sessionStorage.removeItem(`draft ${name}`); // no room; an older draft must not pass for it
  }
}

export const kept = (name) =>
  untilReload.get(name) ?? JSON.parse(sessionStorage.getItem(`draft ${name}`), revived);

export function forget(name) {
  untilReload.delete(name);
  sessionStorage.removeItem(`draft ${name}`);
}

const stored = (whole) =>
  JSON.stringify(whole, (key, value) =>
    value?.[PUT_ASIDE] ? { ...value, [PUT_ASIDE_KEY]: value[PUT_ASIDE] } : asJson(key, value),
  );

function revived(key, value) {
  if (!value?.[PUT_ASIDE_KEY]) return value;
  const { [PUT_ASIDE_KEY]: putAside, ...rest } = value;
  return { ...rest, [PUT_ASIDE]: putAside };
}

// `fresh` is what the form holds before anything is typed. Returns:
//   setting  the Setting to edit
//   start    what that started from
//   watch    takes the form and returns it. From then on each change is kept
//   forget   for when the form has been sent, or given up
export function keptDraft(name, fresh) {
  const earlier = kept(name);
  const resumes = earlier && stored(earlier.value) !== stored(earlier.start);
  const draft = resumes
    ? caughtUp(earlier, fresh)
    : { start: fresh, value: structuredClone(fresh) };

  function discard() {
    forget(name);
    refreshView();
  }
  function watch(form) {
    for (const type of ["input", "change"]) form.addEventListener(type, save);
    if (resumes) form.prepend(draftNotice(discard));
    return form;
  }
  // A control that has the focus sends a last "change" as its form leaves the page.
  function save({ type, target }) {
    if (type === "input" || target.type === "file") keep(name, draft);
  }
  return {
    setting: new Setting(draft.value),
    start: draft.start,
    watch,
    forget: () => forget(name),
  };
}

// Takes in what has been saved since the draft began. Where the two clash, the draft keeps its old
// start, so that the clash is found again when it is sent.
function caughtUp({ start, value }, fresh) {
  if (isSame(start, fresh)) return { start, value };
  const merged = withChanges(structuredClone(fresh), start, value);
  return { start: undoneBy(merged, start, fresh).length ? start : fresh, value: merged };
}

function draftNotice(discard) {
  const words = h("span", "This is a draft, with what you typed earlier.");
  return h("div.notice.row.spread", words, button("Discard the draft", discard, ".link"));
}
