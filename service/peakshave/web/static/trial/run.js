// Sends a trial to the service, and follows the lines of progress that it answers with.
import { ApiError, request, withoutBlanks } from "../api.js";
import { blamesZone, fileError, fileInJson } from "../forms/data_file.js";

export const FILES = ["load", "prices", "weather"];
const CUT_OFF = { status: 0, detail: "The service stopped before it had finished. Try again." };

// Returns the result. Aborting the signal also stops the work in the service.
export async function runTrial(draft, onProgress, signal) {
  const path = draft.value.question === "size" ? "sizings" : "backtests";
  const response = await request("POST", path, { body: await requestOf(draft.value), signal });
  for await (const { progress, problem, result } of jsonLines(response, signal)) {
    if (result) return result;
    if (problem?.file && !blamesZone(problem))
      throw fileError(draft.at(problem.file), new ApiError(problem));
    if (problem) throw new ApiError(problem);
    onProgress(progress);
  }
  throw new ApiError(CUT_OFF);
}

async function requestOf(draft) {
  const body = {
    site: draft.site,
    bills: draft.bills,
    report: true,
    for_page: true,
    ...withoutBlanks(draft[draft.question] ?? {}),
  };
  if (body.policies) body.policies = [...new Set([draft.site.policy.name, ...body.policies])];
  if (draft.question === "saving" && body.sigma_hat == null) body.forecast = "built-in";
  for (const name of FILES.filter((name) => draft[name]?.file)) {
    body[name] = await fileInJson(draft[name]);
  }
  return body;
}

async function* jsonLines(response, signal) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (;;) {
    const { done, value } = await reader.read().catch(() => {
      signal.throwIfAborted();
      throw new ApiError(CUT_OFF);
    });
    if (done) return;
    const lines = value.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop();
    yield* lines.filter(Boolean).map((line) => JSON.parse(line));
  }
}
