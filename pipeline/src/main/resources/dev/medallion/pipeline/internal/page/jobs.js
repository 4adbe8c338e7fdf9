// Adds to each job of /api/status what follows from its name and from the run's history.

const RATE_SPAN = 30_000;

export function jobsOf(status) {
  return status.jobs.map((job, index) => {
    const rates = status.history.map((_, point) => rateAt(status.history, point, index));
    return {
      ...job,
      from: deepestInput(job, status.jobs),
      kind: kindOf(job),
      rates,
      rate: status.ended ? 0 : rates.at(-1),
      ages: status.history.map((point) => point.freshness[index]),
    };
  });
}

export const toneOf = (state) =>
  ({ running: "good", finished: "good", retrying: "warn", failed: "bad" })[state] ?? "quiet";

/** A job stands behind the input that is furthest from the sources, so that every edge points forward. */
function deepestInput(job, jobs) {
  const depths = new Map();
  const depthOf = (name) => depths.get(name) ?? 0;
  jobs.forEach((each) => depths.set(each.name, 1 + Math.max(0, ...each.inputs.map(depthOf))));
  return [...job.inputs].sort((one, other) => depthOf(other) - depthOf(one))[0];
}

function kindOf(job) {
  if (job.sink) return job.origin ? "flow" : "publish";
  return job.name.split(".")[0];
}

/** Counts move once a batch, so a rate over one step would jump between nothing and a peak. */
function rateAt(history, point, job) {
  const last = history[point];
  const first = history.find((earlier) => last.time - earlier.time <= RATE_SPAN + 1000);
  return first === last ? null : ((last.read[job] - first.read[job]) * 1000) / (last.time - first.time);
}
