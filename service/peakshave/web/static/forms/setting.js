// Under this key an object holds what was typed and then unticked. JSON leaves it out of requests.
export const PUT_ASIDE = Symbol("put aside");

// One place in a draft of a request. A field writes to its place only when the user changes it, so
// whatever the user does not touch goes back to the service exactly as it came.
export class Setting {
  constructor(draft, path = []) {
    this.draft = draft;
    this.path = path;
  }

  at(...keys) {
    return new Setting(this.draft, [...this.path, ...keys]);
  }

  get parent() {
    return new Setting(this.draft, this.path.slice(0, -1));
  }

  // Where the value waits while it is out of use, so that a change of mind loses nothing.
  get aside() {
    return this.parent.at(PUT_ASIDE, this.path.at(-1));
  }

  // The object here as a draft of its own, for where the service's errors name paths from it.
  asDraft() {
    return new Setting((this.value ??= {}));
  }

  // As the service names it in an error: "tariff.demand_charges.0.per_kw".
  get name() {
    return this.path.join(".");
  }

  get value() {
    return this.path.reduce((holder, key) => holder?.[key], this.draft);
  }

  // `undefined` leaves the setting out of the request, so that the service's default applies.
  set value(value) {
    const holder = this.path.slice(0, -1).reduce((outer, key) => (outer[key] ??= {}), this.draft);
    holder[this.path.at(-1)] = value;
  }

  // Whether any of these settings within it is in use: given, and neither 0 nor an empty list.
  usesAny(...keys) {
    return keys.map((key) => this.at(key).value).some((value) => value && value.length !== 0);
  }
}

// A replacer for JSON.stringify, which would write every File as {}.
export function asJson(key, value) {
  if (!(value instanceof File)) return value;
  return { name: value.name, size: value.size, lastModified: value.lastModified };
}

export const isSame = (first, second) =>
  JSON.stringify(first ?? null, asJson) === JSON.stringify(second ?? null, asJson);

// Returns `latest` with the changes that turned `original` into `edited`, so that a form does not
// undo what someone else has saved since it was opened. A list or a rate file counts as one value.
export function withChanges(latest, original, edited, name) {
  const hasParts = [latest, original, edited].every((value) => value?.constructor === Object);
  if (!hasParts || name === "urdb") return isSame(original, edited) ? latest : edited;
  const keys = Object.keys({ ...latest, ...edited });
  const parts = keys.map((key) => [key, withChanges(latest[key], original[key], edited[key], key)]);
  return { ...edited, ...Object.fromEntries(parts) };
}

// Returns the changes from `original` to `latest` that `merged` lacks, each { path, from, to }.
export function undoneBy(merged, original, latest, path = []) {
  if (isSame(original, latest) || isSame(merged, latest)) return [];
  const isDefault = latest === 0 || latest?.length === 0; // which the service gives a new row
  if (isDefault && original === undefined && merged === undefined) return [];
  const keys = new Set([original, latest].flatMap(keysOfParts));
  if (keys.size === 0) return [{ path, from: original, to: latest }];
  return [...keys].flatMap((key) =>
    undoneBy(merged?.[key], original?.[key], latest?.[key], [...path, key]),
  );
}

// A list of plain values, such as months, has no parts.
function keysOfParts(value) {
  if (Array.isArray(value)) return value[0] instanceof Object ? [...value.keys()] : [];
  return value instanceof Object ? Object.keys(value) : [];
}
