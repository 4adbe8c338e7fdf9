// Which parts of the page each view has, and what they show.

import { Chart } from "./chart.js";
import { showColumns, showDefinition, showHeading, showUnknown } from "./definition.js";
import { byId, fill, html } from "./dom.js";
import { age, compact, plural } from "./format.js";
import { Graph } from "./graph.js";
import { highlights, showBars, showEvents, showTotals } from "./history.js";
import { downstream, jobsOf, lineage, upstream } from "./jobs.js";
import { canReject, showHeader, showJobFigures, showProjectFigures } from "./overview.js";
import { showPreviews } from "./previews.js";
import { showProblems } from "./problems.js";
import { showResults } from "./search.js";

/** Beyond this many jobs, the overview reads no table, and its charts take the highest lines. */
export const SMALL = 8;
const LINE_TONES = ["publish", "flow", "bronze", "silver", "gold"];
const MOST_EVENTS = 8;
const graph = new Graph(byId("graph"));
const throughput = new Chart(byId("throughput"), compact, [1]);
const freshness = new Chart(byId("freshness"), age, [1, 60, 3600, 86400]);

export function showView({ view, argument }, answers) {
  const jobs = jobsOf(answers.status, answers.history);
  const subject = { table: argument, history: "History" }[view];
  document.title = [subject, answers.status.pipeline, "Medallion"].filter(Boolean).join(" · ");
  for (const name of ["overview", "history"]) byId(`to-${name}`).setAttribute("aria-current", name === view ? "page" : "false");
  showHeader(answers.status, jobs);
  ({ overview, table, history, search })[view](jobs, answers, argument);
}

function overview(jobs, { status, history: past, tables }) {
  const isSmall = jobs.length <= SMALL;
  reveal("problems", "figures", "graph", status.live ? ["throughput", "freshness"] : ["read", "rejected"], isSmall && previewsOf(jobs), "events");
  showProblems(jobs, jobs);
  showProjectFigures(status, jobs, past);
  showGraph("From sources to targets", isSmall ? "" : `${plural(jobs.length, "job")} · choose one to see what is upstream and downstream`, jobs, {});
  showLines(status, jobs);
  showBars(past.bars, past);
  showPreviews(tables, jobs);
  showEvents(highlights(past.events, MOST_EVENTS), past);
}

function table(jobs, { status, history: past, descriptions, details }, name) {
  const job = jobs.find((each) => each.name === name);
  if (!job) {
    reveal("heading");
    return showUnknown(name);
  }
  const [before, after] = [upstream(name, jobs), downstream(name, jobs)];
  const charts = [status.live && ["throughput", "freshness"], "read", canReject(job) && "rejected"];
  reveal("heading", "problems", "figures", "graph", "definition", !job.sink && "columns", charts, previewsOf([job]), "events");
  showHeading(job, descriptions[name]);
  showProblems([job, ...before], jobs);
  showJobFigures(status, job, past);
  showGraph("Upstream and downstream", `${before.length} upstream, ${after.length} downstream`, lineage(name, jobs), { current: name });
  showDefinition(job, jobs, descriptions[name], details);
  showColumns(descriptions[name]);
  showLines(status, [job]);
  showBars(details.bars, past);
  showPreviews(details.previews ?? {}, jobs);
  showEvents(details.events, past, name);
}

function history(jobs, { history: past }) {
  reveal("read", "rejected", "events", "totals");
  showBars(past.bars, past);
  showEvents(past.events, past);
  showTotals(past, jobs);
}

function search(jobs, { descriptions }, query) {
  reveal("results", "graph");
  showGraph("From sources to targets", "", jobs, { matches: showResults(query, jobs, descriptions) });
}

const previewsOf = (jobs) => [jobs.some(canReject) && "rejections", jobs.some((job) => job.kind === "gold") && "gold"];

/** Shows the parts with these ids alone. A last card without a neighbour takes the whole row. */
function reveal(...ids) {
  const shown = ids.flat(Infinity).filter(Boolean).map((id) => byId(id).closest("main > *"));
  const parts = [...document.querySelectorAll("main > *")];
  const halves = parts.filter((part) => shown.includes(part) && !part.matches(".wide"));
  for (const part of parts) {
    part.hidden = !shown.includes(part);
    part.classList.toggle("alone", halves.length % 2 === 1 && part === halves.at(-1));
  }
}

function showGraph(title, note, jobs, marks) {
  fill(byId("graph-title"), title, html("small", {}, note));
  graph.show(jobs, marks);
}

function showLines(status, jobs) {
  const times = status.history.map((point) => point.time);
  for (const [chart, key] of [[throughput, "rates"], [freshness, "ages"]]) {
    const highest = jobs.toSorted((one, other) => Math.max(0, ...other[key]) - Math.max(0, ...one[key])).slice(0, LINE_TONES.length);
    const drawn = jobs.filter((job) => jobs.length <= SMALL || highest.includes(job));
    const toneOf = (job, index) => (jobs.length <= SMALL ? job.kind : LINE_TONES[index]);
    chart.show(times, drawn.map((job, index) => ({ name: job.name, tone: toneOf(job, index), values: job[key] })));
  }
}
