// The jobs from sources to targets. Its elements last as long as the run, and so does their focus.

import { byId, html, setText, svg } from "./dom.js";
import { age, compact, count } from "./format.js";
import { toneOf } from "./jobs.js";

export class Graph {
  #nodes = new Map();
  #edges = [];
  #canvas = svg("svg", { class: "edges", "aria-hidden": "true" });
  #grid = html("div", { class: "nodes" }, this.#canvas);
  #branch = 1;
  #onChoice;

  constructor(jobs, onChoice) {
    this.#onChoice = onChoice;
    for (const job of jobs.filter((each) => !jobs.some((other) => other.name === each.from))) {
      const origin = job.origin ?? { type: "table", name: job.from ?? "none" };
      this.#add(job, jobs, this.#place(origin, 1), 2);
    }
    for (const job of jobs) {
      for (const input of job.inputs.filter((name) => name !== job.from && this.#nodes.has(name))) {
        this.#connect(this.#nodes.get(input), this.#nodes.get(job.name), job);
      }
    }
    byId("graph").replaceChildren(this.#grid);
    new ResizeObserver(() => this.#route()).observe(this.#grid);
  }

  show(jobs, chosen) {
    for (const job of jobs) {
      const node = this.#nodes.get(job.name);
      node.setAttribute("aria-pressed", job.name === chosen);
      node.querySelector(".state").dataset.tone = toneOf(job.state);
      setText(node.querySelector(".state"), job.state);
      setText(node.querySelector(".rate b"), compact(job.rate));
      setText(node.querySelector(".lag"), `lag ${count(job.lag)}`);
      setText(node.querySelector(".age"), freshness(job));
      for (const edge of this.#edges.filter((each) => each.job === job.name)) {
        edge.path.classList.toggle("flowing", job.state === "running" && job.rate > 0);
      }
    }
    setText(byId("details"), details(jobs.find((job) => job.name === chosen)));
    this.#route();
  }

  #add(job, jobs, parent, depth) {
    const node = html(
      "button",
      { type: "button", class: "node", "data-tone": job.kind },
      html("span", { class: "kind" }, job.kind === "publish" ? job.sink.type : job.kind),
      html("span", { class: "state" }),
      html("span", { class: "name" }, job.kind === "publish" ? job.sink.name : job.name),
      html("span", { class: "rate" }, html("b", {}), " records/s"),
      html("span", { class: "lag" }),
      html("span", { class: "age" }),
    );
    node.addEventListener("click", () => this.#onChoice(job.name));
    this.#nodes.set(job.name, this.#put(node, depth));
    this.#connect(parent, node, job);
    if (job.kind === "flow") this.#connect(node, this.#place(job.sink, depth + 1), job);
    const readers = jobs.filter((other) => other.from === job.name);
    readers.forEach((reader) => this.#add(reader, jobs, node, depth + 1));
    if (!readers.length) this.#branch++;
  }

  #place({ type, name }, depth) {
    const parts = [html("span", { class: "kind" }, type), html("span", { class: "name" }, name)];
    return this.#put(html("div", { class: "node", "data-tone": "quiet" }, parts), depth);
  }

  #put(node, depth) {
    node.style.setProperty("--depth", depth);
    node.style.setProperty("--branch", this.#branch);
    return this.#grid.appendChild(node);
  }

  #connect(from, to, job) {
    const path = this.#canvas.appendChild(svg("path", { "data-tone": job.kind }));
    this.#edges.push({ from, to, path, job: job.name });
  }

  #route() {
    const across = !matchMedia("(max-width: 640px)").matches;
    const point = (node, side) => [
      node.offsetLeft + node.offsetWidth * (across ? side : 0.5),
      node.offsetTop + node.offsetHeight * (across ? 0.5 : side),
    ];
    for (const { from, to, path } of this.#edges) {
      const [[x1, y1], [x2, y2]] = [point(from, 1), point(to, 0)];
      const [x, y] = [(x1 + x2) / 2, (y1 + y2) / 2];
      const bend = across ? `${x},${y1} ${x},${y2}` : `${x1},${y} ${x2},${y}`;
      path.setAttribute("d", `M${x1},${y1} C${bend} ${x2},${y2}`);
    }
  }
}

function freshness(job) {
  if (job.freshness == null) return "";
  return job.freshness > 0 ? `${age(job.freshness)} behind` : "up to date";
}

function details(job) {
  if (!job) return "Choose a job to see its counts, and to pick it out in the charts.";
  const counts = Object.entries({ batches: job.batches, ...job.counts })
    .filter(([, records]) => records > 0)
    .map(([what, records]) => `${what.replace(/^rule:/, "broke ")} ${count(records)}`);
  return `${job.name} in this run: ${counts.join(" · ") || "nothing yet"}`;
}
