// Parts of a form that grow, shrink or change with what is chosen.
import { button, h, visibleNodes } from "../dom.js";
import { checkbox } from "./fields.js";

const CONTROLS = "input, select, button";

// Returns an element that holds draw(redraw). Calling `redraw` draws it again, and leaves the focus
// on the control at the same position.
export function redrawable(draw) {
  const box = h("div.stack");
  const fill = () => box.replaceChildren(...visibleNodes([draw(redraw)]));
  function redraw() {
    const position = [...box.querySelectorAll(CONTROLS)].indexOf(document.activeElement);
    fill();
    const controls = box.querySelectorAll(CONTROLS);
    controls[Math.min(position, controls.length - 1)]?.focus({ preventScroll: true });
    box.dispatchEvent(new Event("input", { bubbles: true })); // the draft has changed
  }
  fill();
  return box;
}

// Edits a list. `itemFields(setting, index)` draws one item, and `noun` names it.
// Each of `additions` is [a button's text, a function that returns the new item].
// `ordered`: items can be moved. `fewest`: so many cannot be removed. `compact`: items are small.
export function listEditor(setting, { noun, itemFields, additions, ordered, fewest = 0, compact }) {
  const box = redrawable((redraw) => {
    const items = setting.value ?? [];
    function change(newItems) {
      setting.value = newItems;
      redraw();
    }
    function add(newItem) {
      change([...items, newItem()]);
      box.querySelector(":scope > .items > :last-child").querySelector("input, select").focus();
    }
    function item(value, index) {
      const name = `${noun} ${index + 1}`;
      const others = () => items.toSpliced(index, 1);
      const moveUp = () => change(others().toSpliced(index - 1, 0, value));
      const tools = h(
        "div.row.item-tools",
        ordered && index > 0 && itemButton("Move up", name, moveUp),
        items.length > fewest && itemButton("Remove", name, () => change(others())),
      );
      const attributes = { role: "group", "aria-label": name, "data-path": setting.at(index).name };
      const fields = h("div.stack", itemFields(setting.at(index), index));
      if (compact) return h("div.item.compact", attributes, fields, tools);
      return h("div.item", attributes, h("div.row.spread", h("strong", name), tools), fields);
    }
    const addButtons = additions.map(([text, newItem]) => button(text, () => add(newItem), ".add"));
    return [items.length > 0 && h("div.items", items.map(item)), h("div.row", addButtons)];
  });
  box.dataset.path = setting.name;
  return box;
}

function itemButton(action, itemName, onclick) {
  const attributes = { type: "button", onclick, "aria-label": `${action}: ${itemName}` };
  return h("button.link", attributes, action);
}

// A checkbox that gives the setting its `initial` value and shows its fields. Unticking it leaves
// the setting out, and ticking it again brings back what was there.
export function optionalPart(setting, label, { initial, fields, present = setting.value != null }) {
  const box = redrawable((redraw) => {
    function toggle(checked) {
      const wanted = checked ? (setting.aside.value ?? initial) : undefined;
      setting.aside.value = checked ? undefined : setting.value;
      setting.value = wanted;
      present = checked;
      redraw();
    }
    return [checkbox(label, present, toggle), present && fields(setting)];
  });
  box.dataset.path = setting.name;
  return box;
}
