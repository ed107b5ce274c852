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

// Returns `latest` with the changes that turned `original` into `edited`, so that a form does not
// undo what someone else has saved since it was opened. A list counts as one value.
export function withChanges(latest, original, edited) {
  if (JSON.stringify(original ?? null) === JSON.stringify(edited ?? null)) return latest;
  if (![latest, original, edited].every((value) => value?.constructor === Object)) return edited;
  const keys = Object.keys({ ...latest, ...edited });
  return Object.fromEntries(
    keys.map((key) => [key, withChanges(latest[key], original[key], edited[key])]),
  );
}
