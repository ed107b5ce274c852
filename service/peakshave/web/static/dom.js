// Building blocks. Strings only ever become text nodes, so users' text stays text.

// Returns a new element, in the hyperscript manner:
//   h("a.button", { href: "#/" }, "Back") is <a class="button" href="#/">Back</a>.
// The attributes are optional. An attribute or child that is null, undefined or false is left out.
export function h(tagAndClasses, ...children) {
  const [tag, ...classes] = tagAndClasses.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (isGiven(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...visibleNodes(children));
  return element;
}

const isGiven = (value) => value != null && value !== false;

// Flattens nested arrays of nodes, and drops what a false `condition && node` leaves behind.
export const visibleNodes = (nodes) => nodes.flat(Infinity).filter(isGiven);

let idCount = 0;
export const newId = () => `id-${++idCount}`;

export const card = (title, ...body) => h("section.card", h("h2", title), body);
export const emptyState = (title, ...body) => h("section.card.empty", h("h2", title), body);

// A button that does not send the form around it.
export const button = (text, onclick, classes = "") =>
  h(`button${classes}`, { type: "button", onclick }, text);

// A part of a page that stays folded until it is wanted.
export const folded = (title, open, ...body) =>
  h("details", { open: Boolean(open) }, h("summary", title), h("div.stack", body));

export function tile(label, value, note) {
  return h("div.tile", h("small", label), h("strong", value), note && h("small", note));
}

// Returns a list of [name, value] pairs. A pair that is false is left out.
export function facts(...pairs) {
  const rows = pairs
    .filter(Boolean)
    .map(([name, value]) => h("div", h("dt", name), h("dd", value)));
  return h("dl.facts", rows);
}

export function notice(text, kind = "plain") {
  return h(`p.notice.${kind}`, { role: kind === "bad" ? "alert" : "status" }, text);
}

export function pageHeading(title, subtitle, ...actions) {
  const titles = h("div", h("h1", title), h("p.quiet", subtitle));
  return h("div.row.spread", titles, actions.length > 0 && h("div.row", actions));
}

// Returns a row of buttons of which one is pressed. An option is [value, text].
export function switcher(label, options, chosen, onChoose) {
  const buttons = options.map(([value, text]) => button(text, () => choose(value)));
  function choose(value) {
    options.forEach(([own], index) => buttons[index].setAttribute("aria-pressed", own === value));
    onChoose(value);
  }
  choose(chosen);
  return h("div.switcher", { role: "group", "aria-label": label }, buttons);
}

// A column is [title, function from a row to its cell, classes], and is left out if it is false.
// Cells align right unless the class is ".text". On a narrow screen, a column of class ".optional"
// is hidden, and a table of class ".stacked" shows each row as a list under its first cell.
export function table(label, givenColumns, rows, classes = "") {
  const columns = givenColumns.filter(Boolean);
  const headings = columns.map(([title, , cellClasses = ""]) =>
    h(`${title ? "th" : "td"}${cellClasses}`, title),
  );
  const cells = (row) =>
    columns.map(([title, cellOf, cellClasses = ""]) =>
      h(`td${cellClasses}`, { "data-title": title }, cellOf(row)),
    );
  const bodyRows = rows.map((row) => h("tr", cells(row)));
  return h(
    `div.scroll${classes}`,
    { role: "region", "aria-label": label, tabindex: 0 },
    h("table", h("thead", h("tr", headings)), h("tbody", bodyRows)),
  );
}

export function saveFile(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
