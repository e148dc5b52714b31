// The report's charts, its table of clusters, and the view of the chosen cluster.
"use strict";

const clusters = data.clusters;
const CALLS = ["○ absent", "● present", "○ absent, by label", "● present, by label"];
const heights = clusters && floats(clusters.heights);
const snippet = clusters && levels(clusters.snippets);
const rows = [];
let chosen;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Peaks at high mass are low, so a zoom along m/z alone also fits the intensity axis.
// The axis reaches down to `floor` at least.
function fitToZoom(plot, floor) {
  plot.on("plotly_relayout", (change) => {
    if (!("xaxis.range[0]" in change) || "yaxis.range[0]" in change) return;
    const [from, to] = plot.layout.xaxis.range;
    let [low, high] = [floor, -Infinity];
    for (const { x, y } of plot.data) {
      x.forEach((mz, i) => {
        if (mz >= from && mz <= to && !Number.isNaN(y[i])) {
          [low, high] = [Math.min(low, y[i]), Math.max(high, y[i])];
        }
      });
    }
    const margin = 0.08 * (high - low);
    if (high > low) Plotly.relayout(plot, { "yaxis.range": [floor ? low - margin : low, high + margin] });
  });
}

function chooseOnClick(plot) {
  plot.on("plotly_click", ({ points }) => {
    const index = clusters?.numbers.indexOf(points[0].customdata) ?? -1;
    if (index < 0) return;
    choose(index);
    document.getElementById("clusters").scrollIntoView();
  });
}

function sortBy(place, direction) {
  const values = clusters.columns[place].values;
  const sign = direction === "ascending" ? 1 : -1;
  const order = [...values.keys()].sort((a, b) => {
    const [first, second] = [values[a], values[b]];
    if (first === null || second === null) return (first === null) - (second === null);
    return sign * ((first > second) - (first < second));
  });
  document.querySelector("#cluster-table tbody").replaceChildren(...order.map((i) => rows[i]));
  document.querySelectorAll("#cluster-table th").forEach((heading, index) => {
    heading.ariaSort = index === place ? direction : null;
  });
}

function fillTable() {
  clusters.numbers.forEach((_, index) => {
    const row = element("tr");
    row.append(...clusters.columns.map((column) => element("td", column.cells[index])));
    row.onclick = () => choose(index);
    rows.push(row);
  });
  document.querySelectorAll("#cluster-table th").forEach((heading, place) => {
    heading.onclick = () => sortBy(place, heading.ariaSort === "ascending" ? "descending" : "ascending");
  });
  document.getElementById("cluster-list").onkeydown = (event) => {
    const side = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
    if (!side) return;
    event.preventDefault();
    rows[chosen][side]?.click();
  };
  sortBy(Math.max(clusters.columns.findIndex((column) => column.title === "Adjusted p"), 0), "ascending");
}

function samplesOf(index) {
  return clusters.samples.map((name, i) => ({
    name,
    place: clusters.group[i] + 0.5 * (((i * 0.618034) % 1) - 0.5),
    group: clusters.groups[clusters.group[i]],
    call: Number(clusters.calls[index][i]),
    height: heights[index * clusters.samples.length + i],
  }));
}

function heightsChart(samples) {
  const series = clusters.groups.flatMap((group, number) => {
    const own = samples.filter((sample) => sample.group === group && !Number.isNaN(sample.height));
    const sorted = own.map((sample) => sample.height).sort((a, b) => a - b);
    const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
    const strips = ["circles", "dots"].map((style, present) => {
      const part = own.filter((sample) => sample.call % 2 === present);
      const [x, y, labels] = ["place", "height", "name"].map((key) => part.map((one) => one[key]));
      return { x, y, labels, style, colour: group.colour };
    });
    return [...strips, { x: [number - 0.35, number + 0.35], y: [median, median], style: "line", colour: "#000" }];
  });
  const x_ticks = clusters.groups.map((group) => group.name);
  return { name: "heights", series, x_ticks, x_label: "Group", y_label: "Height (arbitrary units)" };
}

function tracesChart(samples, [low, high]) {
  const series = samples.map(({ name, group, call, smoothed }) => ({
    x: smoothed.map((_, i) => low + ((high - low) * i) / (smoothed.length - 1)),
    y: smoothed,
    labels: [`${name}: ${CALLS[call]}`],
    style: call % 2 ? "line" : "dashed",
    colour: `${group.colour}aa`,
  }));
  return { name: "traces", series, x_label: MZ, y_label: INTENSITY };
}

function tile({ name, group, call, raw, smoothed }, low, high) {
  const svgElement = (tag, attributes) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    Object.entries(attributes).forEach(([key, value]) => made.setAttribute(key, value));
    return made;
  };
  const line = (values) => {
    const points = values.map((y, x) => [x, (100 * (high - y)) / (high - low || 1)]);
    const known = points.filter(([, y]) => Number.isFinite(y));
    return known.length ? `M${known.join("L")}` : "M0 0";
  };
  const end = raw.length - 1;
  const svg = svgElement("svg", { viewBox: `0 -2 ${end} 104`, preserveAspectRatio: "none" });
  svg.append(
    svgElement("path", { d: `M${end / 2} 0V100`, stroke: "#ddd" }),
    svgElement("path", { d: line(raw), stroke: "#b5b5b5" }),
    svgElement("path", { d: line(smoothed), stroke: group.colour, "stroke-width": 1.5 }),
  );
  const made = element("div", "", call % 2 ? "tile" : "tile absent");
  made.title = name;
  made.append(element("div", name), svg, element("div", CALLS[call]));
  return made;
}

function showTiles(samples) {
  const values = samples.flatMap((sample) => [...sample.raw, ...sample.smoothed]).filter(Number.isFinite);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const parts = clusters.groups.flatMap((group) => {
    const tiles = samples.filter((sample) => sample.group === group).map((one) => tile(one, low, high));
    return tiles.length && clusters.groups.length > 1 ? [element("h4", group.name), ...tiles] : tiles;
  });
  document.getElementById("tiles").replaceChildren(...parts);
}

function choose(index) {
  if (chosen !== undefined) rows[chosen].ariaSelected = "false";
  chosen = index;
  rows[index].ariaSelected = "true";
  const list = document.getElementById("cluster-list");
  const [top, height] = [rows[index].offsetTop, rows[index].offsetHeight];
  list.scrollTop = Math.max(Math.min(list.scrollTop, top - 2 * height), top + height - list.clientHeight);

  const mz = clusters.mz[index];
  document.getElementById("cluster-title").textContent = `Cluster ${clusters.numbers[index]}, at m/z ${mz.toFixed(1)}`;
  const samples = samplesOf(index);
  const detailed = clusters.detailed.map((sample, i) => {
    const row = 2 * (index * clusters.detailed.length + i);
    return { ...samples[sample], raw: snippet(row), smoothed: snippet(row + 1) };
  });
  const shapes = [{ type: "line", x0: mz, x1: mz, y0: 0, y1: 1, yref: "paper", line: { color: "#999", width: 1 } }];
  draw("cluster-traces", tracesChart(detailed, clusters.windows[index]), { shapes });
  draw("cluster-heights", heightsChart(samples));
  showTiles(detailed);
}

async function start() {
  const places = document.querySelectorAll("[data-chart]");
  for (const [index, chart] of data.sections.flatMap((section) => section.charts).entries()) {
    const plot = await draw(places[index], chart);
    chooseOnClick(plot);
    if (chart.name === "mean_spectra") fitToZoom(plot, 0);
    if (chart.name === "pipeline_peaks") fitToZoom(plot, Infinity);
  }
  if (clusters) {
    fillTable();
    choose(clusters.numbers.indexOf(clusters.first));
  }
  document.body.dataset.ready = "true";
}

start();
