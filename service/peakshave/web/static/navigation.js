// How a view moves to another, has itself drawn again, and fills in its slower parts.
import { h, notice, visibleNodes } from "./dom.js";
import { keepingPlace } from "./place.js";

const LONGEST_WAIT_MS = 5000;
let greeting = null;

// Has app.js fetch and draw the current view again.
export const refreshView = () => dispatchEvent(new Event("refresh"));

// Goes to an address, and shows these notices above that page, once.
export function goTo(address, ...notices) {
  greeting = notices;
  location.hash = address;
}

export function takeGreeting() {
  const notices = greeting;
  greeting = null;
  return notices;
}

// Returns an element at once. It holds the placeholder until draw(the promise's value) replaces it.
export function deferred(promise, draw, placeholder = h("p.card.quiet", "Loading…")) {
  const box = h("div.deferred", placeholder);
  box.filled = promise
    .then(draw)
    .catch((error) => error.name !== "AbortError" && notice(error.message, "bad"))
    .then((content) => keepingPlace(box, () => box.replaceChildren(...visibleNodes([content]))));
  return box;
}

// Waits for the deferred parts within a node, and for those that they bring.
export async function whenFilled(node) {
  await node.filled;
  await Promise.all([...node.querySelectorAll(".deferred")].map(whenFilled));
}

// The same for a whole view, but not so long that news of an alarm is held up.
export function whenFilledOrLate(nodes) {
  const timeUp = new Promise((resolve) => setTimeout(resolve, LONGEST_WAIT_MS));
  return Promise.race([Promise.all(nodes.map(whenFilled)), timeUp]);
}
