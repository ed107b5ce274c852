// The files and real bills of a trial, which a site that is made from it takes over.
import { requestJson, sitePath } from "../api.js";
import { card, h, notice } from "../dom.js";
import { counted } from "../format.js";
import { fileInJson, optionalFileField } from "../forms/data_file.js";
import { importFile } from "../site/import.js";
import { warningNotice } from "../words/warnings.js";

// In the order in which they are sent, since prices go onto the imported load.
const FILES = {
  load: {
    label: "Meter export",
    hint: "It becomes the site's history. With five weeks of it, a site saves from the first day.",
    send: sendLoad,
    remedy: "Use “Import history” to try again.",
  },
  prices: {
    label: "Price file",
    hint: "It prices that history. Live readings take the controller's price, or else the rate's.",
    send: sendPrices,
  },
  weather: {
    label: "Weather file",
    hint: "It gives the past temperatures. Plans use them once a forecast is sent too.",
    send: sendWeather,
  },
};

export function triedFilesCard(files) {
  const tried = Object.entries(FILES).filter(([name]) => files.at(name).value);
  const fields = tried.map(([name, { label, hint }]) =>
    optionalFileField(files.at(name, "file"), label, { hint }),
  );
  return fields.length > 0 && card("Files", h("div.stack", fields));
}

// Returns notices. The site exists by now, so a failure is news for its page and no fault of a form.
export async function sendTriedFiles(siteId, files) {
  const news = [];
  for (const [name, { label, send, remedy = "" }] of Object.entries(FILES)) {
    if (!files[name]?.file) continue;
    const failed = ({ message }) =>
      notice(`The ${label.toLowerCase()} was not imported. ${message} ${remedy}`, "bad");
    news.push(await send(siteId, files[name]).catch(failed));
  }
  return news;
}

export async function sendTriedBills(siteId, bills) {
  if (!bills?.length) return null;
  return requestJson("POST", `${sitePath(siteId)}/bills`, { body: { bills } }).then(
    ({ summary }) => notice(summary),
    ({ message }) => notice(`The real bills were not stored. ${message}`, "bad"),
  );
}

async function sendLoad(siteId, load) {
  const { imported, notices } = await importFile(siteId, load);
  const done = notice(`Imported ${counted(imported, "interval")} as its history.`, "good");
  return [done, notices.map(warningNotice)];
}

async function sendPrices(siteId, prices) {
  const body = await fileInJson(prices);
  const { priced } = await requestJson("POST", `${sitePath(siteId)}/price-file`, { body });
  return notice(`Priced ${counted(priced, "interval")} from the price file.`, "good");
}

async function sendWeather(siteId, weather) {
  const body = await fileInJson(weather);
  await requestJson("POST", `${sitePath(siteId)}/weather-file`, { body });
  return notice("Stored the temperatures from the weather file.", "good");
}
