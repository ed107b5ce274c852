// What a service with no sites shows.
import { h } from "../dom.js";

export function welcome() {
  return h(
    "section.card.empty.welcome",
    h("h1", "See what peak shaving would save you"),
    h("p.lead.quiet", "A generator or a battery can cut the demand charge on an electricity bill."),
    h(
      "ol.steps",
      h("li", "Download a meter export from your utility. Thirteen months of it is best."),
      h("li", "Type in your rate from a bill, and the equipment that you have in mind."),
      h("li", "Get the yearly saving, the payback, and a report to hand on."),
    ),
    h(
      "div.row",
      h("a.button.primary", { href: "#/try" }, "Try a file"),
      h("a.button", { href: "#/new" }, "Add a site"),
    ),
    h("small", "No sites yet. Trying a file stores nothing."),
  );
}
