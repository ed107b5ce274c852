// Keeps the user's place when part of a page is drawn again: the sections that are open, how far
// each table is scrolled, and a chart's zoom. An element's successor has the same label.
const KEPT = [
  ["details", "open"],
  [".scroll", "scrollTop"],
  [".scroll", "scrollLeft"],
  [".chart", "view"],
];

const place = new Map(); // it outlives a slow part's placeholder

export const forgetPlace = () => place.clear();

// Calls replace(), which changes what is within `root`.
export function keepingPlace(root, replace) {
  if (!root.isConnected) return replace();
  for (const [key, element, property] of keptWithin(root)) place.set(key, element[property]);
  replace();
  for (const [key, element, property] of keptWithin(root)) {
    if (place.has(key)) element[property] = place.get(key);
  }
}

function keptWithin(root) {
  const labelOf = (element) =>
    element.getAttribute("aria-label") ?? element.querySelector("summary")?.textContent;
  return KEPT.flatMap(([selector, property]) =>
    [...root.querySelectorAll(selector)].map((one) => [
      `${property} ${labelOf(one)}`,
      one,
      property,
    ]),
  );
}
