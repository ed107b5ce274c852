// Chooses the view from the address, and keeps it fresh.
import { apiKey, requireAdmin } from "./api.js";
import { billsView } from "./bills/view.js";
import { h, notice, visibleNodes } from "./dom.js";
import { fleetView } from "./fleet/view.js";
import { refreshView, takeGreeting, whenFilled, whenFilledOrLate } from "./navigation.js";
import { forgetPlace, keepingPlace } from "./place.js";
import { releaseCharts } from "./plot.js";
import { keysView } from "./settings/keys.js";
import { newSiteView, settingsView } from "./settings/view.js";
import { signInView } from "./sign_in.js";
import { importView } from "./site/import.js";
import { siteView } from "./site/view.js";
import { trialView } from "./trial/view.js";

const REFRESH_MS = 60_000;
const HANDS_OFF_MS = 30_000; // since the last key or click, before a refresh may replace the page
const FOCUSABLE = "a, button, input, select, summary, [tabindex]";
// A view returns nodes. It takes the address's `query`, the `siteId` that its pattern captures,
// and a `signal` that is aborted when the user leaves.
const ROUTES = [
  [/^\/?$/, fleetView],
  [/^\/new$/, newSiteView],
  [/^\/try$/, trialView],
  [/^\/sites\/([^/]+)$/, siteView],
  [/^\/sites\/([^/]+)\/settings$/, settingsView],
  [/^\/sites\/([^/]+)\/upload$/, importView],
  [/^\/sites\/([^/]+)\/bills$/, billsView],
  [/^\/sites\/([^/]+)\/try$/, trialView],
  [/^\/sites\/([^/]+)\/keys$/, keysView],
];
const SELF_REFRESHING_VIEWS = [fleetView, siteView];

const main = document.querySelector("main");
const staleNotice = document.querySelector("#stale");
const signOutButton = document.querySelector("#sign-out");
const trialLink = document.querySelector("#try");
let checkedKey; // the one that the trial's link is shown or hidden for
let latestRender = 0;
let refreshesItself = false;
let lastTouched = 0;
let visit = new AbortController();

function currentRoute() {
  const [path, search] = location.hash.slice(1).split("?");
  const [pattern, view] = ROUTES.find(([pattern]) => pattern.test(path)) ?? [/./, notFoundView];
  const query = Object.fromEntries(new URLSearchParams(search));
  return { view, query, siteId: path.match(pattern)[1] };
}

// `background`: the timer asked, not the user. `navigated`: the user has just come to this page.
async function render({ background = false, navigated = false } = {}) {
  const thisRender = ++latestRender;
  const { view, query, siteId } = currentRoute();
  let content;
  let failed = false;
  try {
    content = visibleNodes([await view({ query, siteId, signal: visit.signal })]);
    if (!navigated) await whenFilledOrLate(content); // so that the page does not jump
  } catch (error) {
    if (background && error.status !== 401) {
      staleNotice.textContent = `${error.message} What you see may be out of date.`;
      staleNotice.hidden = false;
      return;
    }
    content = error.status === 401 ? signInView(navigate) : errorView(error);
    failed = true;
  }
  const overtaken = thisRender !== latestRender;
  if (overtaken || (background && userIsBusy())) return;
  const focusKey = document.activeElement.dataset.focusKey;
  const position = [...main.querySelectorAll(FOCUSABLE)].indexOf(document.activeElement);
  if (navigated) showNewPage([takeGreeting(), content]);
  else showInPlace([takeGreeting(), content]);
  refreshesItself = !failed && SELF_REFRESHING_VIEWS.includes(view);
  if (background) main.querySelectorAll(FOCUSABLE)[position]?.focus({ preventScroll: true });
  else restoreFocus(focusKey);
}

function navigate() {
  main.ariaBusy = true;
  visit.abort();
  visit = new AbortController();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  offerTrialToAdmin();
  return render({ navigated: true });
}

function showNewPage(content) {
  forgetPlace();
  main.style.minHeight = "";
  showContent(content);
  scrollTo(0, 0);
}

// The page keeps its height until its slow parts are in, or it would scroll up.
async function showInPlace(content) {
  const [top, thisRender] = [scrollY, latestRender];
  main.style.minHeight = `${main.offsetHeight}px`;
  keepingPlace(main, () => showContent(content));
  scrollTo(scrollX, top);
  await whenFilled(main);
  if (thisRender === latestRender) main.style.minHeight = "";
}

// With no key, the service is either open to all or about to ask for one.
async function offerTrialToAdmin() {
  if (checkedKey === apiKey.get()) return;
  checkedKey = apiKey.get();
  trialLink.hidden = Boolean(checkedKey);
  const refusal = checkedKey && (await requireAdmin().catch((error) => error));
  trialLink.hidden = refusal?.status === 403;
}

function showContent(content) {
  releaseCharts(main);
  main.ariaBusy = false;
  main.replaceChildren(...visibleNodes(content));
  document.title = `${main.querySelector("h1").textContent} · peakshave`;
  staleNotice.hidden = true;
  signOutButton.hidden = !apiKey.get();
}

// Rendering replaces every element. A control's successor has the same data-focus-key.
function restoreFocus(focusKey) {
  const control = main.querySelector(`[autofocus], [data-focus-key="${focusKey}"]`);
  if (control) control.focus();
  else main.focus({ preventScroll: true });
}

// A refresh must not take the page from under someone's hands. Nor may a page that was left with
// the focus on a link stop showing new alarms.
function userIsBusy() {
  const search = main.querySelector("input:focus");
  const typing = search && search.value !== search.defaultValue;
  const lately = Date.now() - lastTouched < HANDS_OFF_MS;
  return lately || typing || document.querySelector("dialog[open]");
}

const fleetLink = () => h("a.button", { href: "#/" }, "Go to the fleet");

function notFoundView() {
  return h("section.card.empty", h("h1", "There is no such page"), fleetLink());
}

function errorView(error) {
  return h(
    "section.card.empty",
    h("h1", "This page could not be loaded"),
    notice(error.message, "bad"),
    h("div.row", h("button", { onclick: refreshView }, "Try again"), fleetLink()),
  );
}

function signOut() {
  apiKey.forget();
  location.reload(); // which also forgets any file and figures that the page holds
}

function refreshInBackground() {
  if (refreshesItself && !document.hidden && !userIsBusy()) render({ background: true });
}

signOutButton.onclick = signOut;
addEventListener("hashchange", navigate);
for (const type of ["keydown", "pointerdown"])
  addEventListener(type, () => (lastTouched = Date.now()));
addEventListener("refresh", () => render());
setInterval(refreshInBackground, REFRESH_MS);
navigate();
