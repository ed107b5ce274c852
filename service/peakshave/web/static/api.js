// Calls to the API. The key lives in this tab only, and goes out only in a header.
import { sentence } from "./format.js";

export const apiKey = {
  get: () => sessionStorage.getItem("key"),
  set: (value) => sessionStorage.setItem("key", value),
  forget: () => sessionStorage.clear(), // and with it every draft
};

// A request that failed. The status is 0 if the service could not be reached.
export class ApiError extends Error {
  constructor({ status, detail = `The service answered ${status}.`, findings, ...problem }) {
    super(findings?.map(({ whole }) => sentence(whole)).join(" ") ?? detail);
    this.findings = findings;
    this.status = status;
    this.problem = problem;
  }
}

export const withoutBlanks = (values) =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value != null && value !== ""));

// Returns the successful Response, or throws ApiError. A body is JSON, unless it is a file.
// With `ifVersion`, a site is changed only if it is still at that version.
export async function request(method, path, { query = {}, body, signal, ifVersion } = {}) {
  const response = await fetch(`v1/${path}?${new URLSearchParams(withoutBlanks(query))}`, {
    method,
    signal,
    headers: withoutBlanks({
      Authorization: apiKey.get() && `Bearer ${apiKey.get()}`,
      "If-Match": ifVersion === undefined ? null : `"${ifVersion}"`,
    }),
    body: body instanceof Blob ? body : JSON.stringify(body),
  }).catch(() => {
    signal?.throwIfAborted();
    throw new ApiError({ status: 0, detail: "The service cannot be reached." });
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new ApiError({ ...problem, status: response.status });
}

export async function requestJson(method, path, options) {
  const response = await request(method, path, options);
  return response.json();
}

export const get = (path, query, signal) => requestJson("GET", path, { query, signal });
export const sitePath = (siteId) => `sites/${encodeURIComponent(siteId)}`;

// Asked before a form is shown, so that nobody types into one that their key cannot send.
export async function requireAdmin() {
  const { role } = await get("fleet", { limit: 1 });
  if (role !== "admin") {
    throw new ApiError({ status: 403, detail: "This page needs the admin key." });
  }
}

// Returns the items of every page of a list.
export async function getAllPages(path, query, signal) {
  const items = [];
  let cursor;
  do {
    const page = await get(path, { ...query, cursor }, signal);
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}
