// Numbers as people type them. A browser's own number control drops a comma that its language does
// not expect, so that 0,12 becomes 12, and it lets the mouse wheel change what was typed.

// The language of the browser's menus, and the one that it asks for pages in.
const LANGUAGES = [undefined, navigator.language.split("@")[0]];
const USES_DECIMAL_COMMA = LANGUAGES.some((language) => /,/.test((1.5).toLocaleString(language)));

const PLAIN = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
// 1,234,567.8, 1.234.567,8, 1 234,5, 1'234.5, or India's 12,34,567.
const GROUPED =
  /^(?<whole>[+-]?[1-9]\d{0,2}(?<mark>[., '’])((\d\d,)*|(\d{3}\k<mark>)*)\d{3})((?!\k<mark>)[.,](?<part>\d*))?$/;
const THOUSANDS_OR_DECIMALS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

// What was typed is no number, or not surely one. The message is for the user.
export class Unreadable extends Error {}

const isAmbiguous = (text) =>
  THOUSANDS_OR_DECIMALS.test(text) && (USES_DECIMAL_COMMA || text.includes(","));

// Returns text that readNumber reads as this very number, with no question.
export function writeNumber(number) {
  const text = String(number);
  return isAmbiguous(text) ? `${text}0` : text;
}

// A point or a comma marks the decimals, in any language. Throws Unreadable.
export function readNumber(typed) {
  const text = typed.normalize("NFKC").replace("−", "-").trim();
  if (isAmbiguous(text)) {
    const thousands = text.replace(/[.,]/, "");
    const decimals = writeNumber(Number(text.replace(",", ".")));
    throw new Unreadable(`Do you mean ${thousands} or ${decimals}? Type one of those.`);
  }
  const number = PLAIN.test(text) ? Number(text.replace(",", ".")) : ungrouped(text);
  if (!Number.isFinite(number)) throw new Unreadable("Enter a number, such as 1500 or 0.12.");
  return number;
}

function ungrouped(text) {
  const { whole, mark, part = "" } = text.match(GROUPED)?.groups ?? {};
  return whole ? Number(`${whole.replaceAll(mark, "")}.${part}`) : NaN;
}

// Spaces or semicolons part the numbers, after a comma or not. Throws Unreadable.
export function readNumbers(typed) {
  const items = typed.split(/,?[\s;]+|,$/).filter(Boolean);
  const mayBeTwo = items.length === 1 && !USES_DECIMAL_COMMA && /^[1-9]\d*,\d/.test(items[0]);
  const mayBeSeveral = items.some((item) => /[.,].*[.,]/.test(item));
  const mayBeThousands = items.some((item) => /^0\d/.test(item)); // the end of 1 000
  if (mayBeTwo || mayBeSeveral || mayBeThousands) {
    throw new Unreadable(
      "Is that one number or several? Put spaces only between numbers, as in 2.5 100 1000.",
    );
  }
  return items.length ? items.map(readNumber) : undefined;
}
