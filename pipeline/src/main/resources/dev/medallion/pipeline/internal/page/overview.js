// The header, and the four figures of the project or of one job.

import { byId, fill, html, setText } from "./dom.js";
import { age, clock, compact, count, moment, percent, plural, UNKNOWN } from "./format.js";

export function showHealth(text, tone) {
  setText(byId("health"), text);
  byId("health").dataset.tone = tone;
}

export function showHeader(status, jobs) {
  setText(byId("pipeline"), status.pipeline);
  const started = `Started ${age(Math.round((status.now - status.began) / 1000))} ago`;
  const [text, tone] = health(status, jobs);
  const idle = status.ended && tone !== "quiet" ? "Not running, as of" : "As of";
  setText(byId("uptime"), status.live ? started : `${idle} ${clock(status.taken)}`);
  showHealth(text, tone);
}

function health(status, jobs) {
  const any = (state) => jobs.some((job) => job.state === state);
  const failing = jobs.filter((job) => job.tone === "bad").length;
  if (failing) return [`${plural(failing, "job")} failing`, "bad"];
  if (status.live && status.ended) return ["Ended", "quiet"];
  if (any("retrying")) return ["Retrying", "warn"];
  if (jobs.some((job) => job.tone === "warn")) return ["Needs attention", "warn"];
  if (!status.live) return status.ended ? ["Not running", "quiet"] : ["Running", "good"];
  if (any("stopped")) return ["Stopping", "quiet"];
  return any("running") ? ["Running", "good"] : ["Starting", "quiet"];
}

const sum = (jobs, value) => jobs.reduce((total, job) => total + (value(job) ?? 0), 0);

/** The span that the jobs' counts cover. */
const periodOf = (status, history) => (status.live ? "in this run" : history.since ? `since ${moment(history.since)}` : "");

export function showProjectFigures(status, jobs, history) {
  const worst = (key) => jobs.filter((job) => job[key] != null).sort((a, b) => b[key] - a[key])[0];
  const [behind, stalest] = [worst("lag"), worst("freshness")];
  const where = (job, key) => {
    if (!job) return "not known";
    return job[key] > 0 ? `at worst, in ${job.name}` : "no known backlog";
  };
  fill(
    byId("figures"),
    read("Records in", jobs.filter((job) => job.origin || !job.reads.length), status, history),
    figure("Lag", count(behind?.lag), where(behind, "lag")),
    figure("Freshness", age(stalest?.freshness), where(stalest, "freshness")),
    rejected(jobs.filter(canReject), status, history),
  );
}

export function showJobFigures(status, job, history) {
  const verdict = { true: "within", false: "misses" }[job.targetMet] ?? "has";
  const target = job.target == null ? "it has no target" : `${verdict} its target of ${age(job.target)}`;
  const batches = plural(job.batches ?? job.counts.batches ?? 0, "batch", "batches");
  fill(
    byId("figures"),
    figure("Freshness", age(job.freshness), target, job.late ? { "data-tone": "warn" } : {}),
    figure("Lag", count(job.lag), job.lastBatch ? `last batch at ${moment(job.lastBatch)}` : "no batch yet"),
    read("Records read", [job], status, history),
    canReject(job) ? rejected([job], status, history) : figure("Rows written", count(job.counts.written ?? 0), `by ${batches}`),
  );
}

/** A query's table reads rows that have been checked already. */
export const canReject = (job) =>
  job.counts.rejected > 0 || job.kind === "flow" || (job.kind === "silver" && job.from?.startsWith("bronze.") === true);

function read(name, jobs, status, history) {
  const note = status.live ? `${compact(sum(jobs, (job) => job.rate))} a second` : periodOf(status, history);
  return figure(name, count(sum(jobs, (job) => job.counts.read)), note);
}

function rejected(jobs, status, history) {
  const [bad, all] = [sum(jobs, (job) => job.counts.rejected), sum(jobs, (job) => job.counts.read)];
  return figure("Rejected", all ? percent(bad / all) : UNKNOWN, `${count(bad)} of ${count(all)} ${periodOf(status, history)}`);
}

const figure = (name, value, note, look = {}) =>
  html("div", {}, html("dt", {}, name), html("dd", look, value, html("small", {}, note)));
