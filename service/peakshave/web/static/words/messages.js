// Puts the service's messages in a reader's words. The service writes for programmers too, and so
// names fields, flags and routes.
import { capitalised, formatDate, formatDateTime, formatKw } from "../format.js";
import { LOAD_OPTIONS, OPTION_IN_MESSAGE, PRICE_OPTIONS, WEATHER_OPTIONS } from "./file_options.js";
import { POLICY_NAMES } from "./policies.js";

const FILE_OPTIONS = { ...LOAD_OPTIONS, ...PRICE_OPTIONS, ...WEATHER_OPTIONS };

const IGNORE_PRICES = `set “${LOAD_OPTIONS.tariff_prices.label}” to “Ignore them”`;

// Settings and figures, by the name that a message uses.
const NAMES = {
  above_kw: "the start",
  battery_available_kw: "the battery's available power",
  "battery.capacity_kwh": "its capacity",
  "battery.cost_per_kwh": "the battery's wear",
  "battery.power_kw": "the battery's power",
  battery_kw: "the battery's output",
  battery_soc_percent: "the battery's charge",
  "billing.read_dates": "the meter-read dates",
  capacity_kw: "the capacity",
  capacity_kwh: "the capacity",
  cost_per_kwh: "running cost",
  demand_kw: "the load",
  energy_price_per_kwh: "the energy price",
  export_price_per_kwh: "the export credit",
  generator_available_kw: "the generator's available power",
  "generator.capacity_kw": "the generator's capacity",
  "generator.cost_per_kwh": "the generator's running cost",
  generator_kw: "the generator's output",
  "generator.min_import_kw": "the generator's minimum import",
  "generator.start_seconds": "its start time in the settings",
  grid_kw: "the grid draw",
  interval_minutes: "the demand interval",
  limit_kw: "a grid limit",
  max_demand_kw: "the highest believable load",
  max_import_kw: "the connection's limit",
  max_price_per_kwh: "the highest believable price",
  min_billed_kw: "a minimum billed demand",
  min_load_kw: "the minimum load",
  past_peaks: "earlier peaks",
  per_kw: "a price per kW",
  price_per_kwh: "the price",
  reserve_kwh: "the reserve",
  sigma_hat: "forecast figure σ̂",
  utility_peak_kw: "the utility's own peak",
};

// [pattern, replacement], applied in order, for what a change of names alone would not make clear.
const REWRITES = [
  // Files
  [new RegExp(`${OPTION_IN_MESSAGE.source}(?: to (\\w+(?:(?:, | or )\\w+)*))?`, "g"), optionWords],
  [/give --prices that cover them.*/, "give an energy price, or a price file that covers them"],
  [/give --tariff-prices and no.*/, `${IGNORE_PRICES}, and give no other price file`],
  [/import it with tariff_prices=true.*/, `import it again, replacing it, and ${IGNORE_PRICES}`],
  [/; if it is per MWh, label it price_per_mwh; otherwise/, "; check its unit, or"],
  [/; use `peakshave backtest` for it/, "; try a shorter one"],
  // OpenEI rates
  [/ \((?:[a-z]{9,}|dgrules)(?:, [a-z]+)*\)/g, ""],
  [/only lookbackpercent is used/, "only the first is used"],
  [/write the rate as demand_charges/, "edit the rate by hand"],
  [/write them as energy_prices/, "edit the rate by hand"],
  [/the rate's tiers \(.*\);/, "the rate's tiers, which are faulty;"],
  [/^urdb: the list of rates.*/, "the file must hold exactly one rate"],
  [/^urdb: has no energyrate.*/, "the file holds no prices; download the rate in full detail"],
  [/^urdb[.:,].*/, "the rate is incomplete or faulty; download it again, or type it in"],
  // Settings
  [/(max_\w+_kw) \(([\d.e+]+)\)/, (_, name, kw) => `${name} (${formatKw(Number(kw))})`],
  [/give demand_charge_per_kw, .*/, "give a demand charge, or 0 if the rate has none"],
  [/^(generator: )?is required, unless.*/, "choose a generator, a battery or both"],
  [/from_hour to to_hour holds.*/, "the start and end are the same; a whole day is 00:00 to 24:00"],
  [/give the tier's start, such as.*/, "give the tier's start"],
  [/its limit_kw/, "its grid limit"],
  [/^ratchet needs/, "this ratchet needs"],
  [/put it inside that charge/, "set it within that charge"],
  [/; add \?apply=this_cycle.*/, ""],
  [/compare with `peakshave backtest` on your own load/, "try it on a file of your own load"],
  [/: the header is Authorization.*/, "; reload the page to sign in"],
  [/; create it with PUT .*/, ""],
  [/; GET \S+ lists them/, ""],
  [/give (\S+) a `charge` that/, "give $1 the name of a demand charge that"],
  [/the caller's/gi, "the controller's"],
  [/\bmax_cost\b/g, "guaranteed cost"],
  [/(\d[\d,]*) interval\(s\)/g, (_, count) => `${count} interval${count === "1" ? "" : "s"}`],
  [/\b1 interval before this one are/, "1 interval before this one is"],
  // Checks of a single value
  [/Field required/, "this is needed"],
  [/Input should be greater than or equal to/, "must be at least"],
  [/Input should be less than or equal to/, "must be at most"],
  [/Input should be greater than/, "must be more than"],
  [/Input should be less than/, "must be less than"],
  [/Input should be a valid integer.*/, "enter a whole number"],
  [/(Input|String) should/, "must"],
  [/(?:Tuple|List) should have at most (\d+) items.*/, "there can be at most $1 of these"],
];

// "--stamps (stamps= over HTTP) to start or end" gets the label and choices that the form shows.
function optionWords(_match, name, values) {
  const { label = nameWords(name), choices = [] } = FILE_OPTIONS[name] ?? {};
  const choiceWords = (word) => {
    const [, text] = choices.find(([value]) => value === word) ?? [];
    return text && text !== word ? `“${text}”` : word;
  };
  return values ? `“${label}” to ${values.replace(/\w+/g, choiceWords)}` : `“${label}”`;
}

function nameWords(name) {
  const last = name.split(".").at(-1);
  return NAMES[name] ?? NAMES[last] ?? last.replaceAll("_", " ");
}

const FIELD_NAME = /(?<![\w/.-])(?:[a-z]+\.)*[a-z]+(?:_[a-z]+)+(?![\w-]|\.\w)/g;
const POLICY_NAME = /(?<![\w-])(auto|fixed-limit|grid-only|(?:lambda-)?[br]ed)(?![\w-])/g;
// Not an example of how a file must write its times.
const TIME = /(?<!them as )\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?(?:[+-]\d\d:\d\d)?)?/g;
const FLAG = /--([a-z]+(?:-[a-z]+)*)/g;
// Such as a column's heading or a file's name, which may hold an apostrophe.
const QUOTED = /((?<!\w)(?:'(?:[^']|'(?=\w))*'|"[^"]*")(?!\w))/;

function inReadersWords(text) {
  return text
    .replace(FLAG, (_, flag) => nameWords(flag.replaceAll("-", "_")))
    .replace(FIELD_NAME, nameWords)
    .replaceAll("`", "")
    .replace(POLICY_NAME, (name) => `“${POLICY_NAMES[name]}”`)
    .replace(TIME, (time) => (time.length > 10 ? formatDateTime(time) : formatDate(time)));
}

// Returns the message as part of a sentence. What it quotes is the user's own, and stays as it is.
export function plainPhrase(message) {
  return REWRITES.reduce((text, rule) => text.replace(...rule), message)
    .split(QUOTED)
    .map((part, index) => (index % 2 ? part : inReadersWords(part)))
    .join("");
}

// Returns the message as a whole sentence.
export function plainWords(message) {
  const phrase = plainPhrase(message);
  return (/^peakshave/.test(phrase) ? phrase : capitalised(phrase)).replace(/(?<![.?!])$/, ".");
}
