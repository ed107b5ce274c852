// What a user can say about a file that does not say it itself.

const same = (...values) => values.map((value) => [value, value]);
const BY_HEADING = "Its heading, or its position from 1.";
const PRICE_UNITS = [
  ["per_kwh", "Per kWh"],
  ["per_mwh", "Per MWh"],
  ["cents_per_kwh", "Cents per kWh"],
];

// By the API's name for it: an option's label, and its choices or a hint for what to type.
export const LOAD_OPTIONS = {
  unit: { label: "Unit", choices: same("kW", "MW", "W", "kWh", "MWh", "Wh") },
  column: { label: "Load column", hint: BY_HEADING },
  columns: { label: "Columns to add up", hint: "Headings or positions, with commas between." },
  export_columns: { label: "Export columns", hint: "These are subtracted." },
  meter: { label: "Meter or channel", hint: "Where the file has several." },
  readings: {
    label: "Kind of reading",
    choices: [
      ["interval", "Each interval's own"],
      ["cumulative", "A running total"],
    ],
  },
  repeats: {
    label: "Repeated times",
    choices: [
      ["first", "Take the first"],
      ["last", "Take the last"],
      ["mean", "Take the mean"],
    ],
  },
  time_column: { label: "Time column", hint: BY_HEADING },
  stamps: {
    label: "Times mark",
    choices: [
      ["start", "The interval's start"],
      ["end", "The interval's end"],
    ],
  },
  date_order: {
    label: "Date order",
    choices: [
      ["dmy", "Day, month, year"],
      ["mdy", "Month, day, year"],
      ["ymd", "Year, month, day"],
    ],
  },
  file_timezone: {
    label: "The file's time zone",
    hint: "Such as UTC or +01:00, or “standard” for winter time all year.",
  },
  decimal: {
    label: "Decimal mark",
    choices: [
      ["point", "Point: 1,234.5"],
      ["comma", "Comma: 1.234,5"],
    ],
  },
  sheet: { label: "Worksheet", hint: "Or the file within a ZIP archive." },
  encoding: { label: "Text encoding", hint: "Such as cp1250." },
  own_price_column: { label: "Price column", hint: BY_HEADING },
  own_price_unit: { label: "Price unit", choices: PRICE_UNITS },
  tariff_prices: { label: "Prices in the file", choices: [[true, "Ignore them"]] },
};

export const PRICE_OPTIONS = {
  price_unit: LOAD_OPTIONS.own_price_unit,
  price_column: LOAD_OPTIONS.own_price_column,
  price_zone: { label: "Price zone or node", hint: "Where the file has several." },
  price_repeats: LOAD_OPTIONS.repeats,
  price_time_column: LOAD_OPTIONS.time_column,
  price_stamps: LOAD_OPTIONS.stamps,
  price_date_order: LOAD_OPTIONS.date_order,
  price_timezone: LOAD_OPTIONS.file_timezone,
  price_decimal: LOAD_OPTIONS.decimal,
  price_sheet: LOAD_OPTIONS.sheet,
  price_encoding: LOAD_OPTIONS.encoding,
};

export const WEATHER_OPTIONS = {
  weather_unit: {
    label: "Temperature unit",
    choices: [
      ["celsius", "Celsius"],
      ["fahrenheit", "Fahrenheit"],
    ],
  },
  weather_column: { label: "Temperature column", hint: BY_HEADING },
  weather_station: { label: "Weather station", hint: "Where the file has several." },
  weather_repeats: LOAD_OPTIONS.repeats,
  weather_time_column: LOAD_OPTIONS.time_column,
  weather_stamps: LOAD_OPTIONS.stamps,
  weather_date_order: LOAD_OPTIONS.date_order,
  weather_timezone: LOAD_OPTIONS.file_timezone,
  weather_decimal: LOAD_OPTIONS.decimal,
  weather_sheet: LOAD_OPTIONS.sheet,
  weather_encoding: LOAD_OPTIONS.encoding,
};

// How the service's messages name an option: "--date-order (date_order= over HTTP)".
export const OPTION_IN_MESSAGE = /--[\w-]+ \((\w+)= over HTTP\)/g;
