// Draws the charts of model/charts.py with Plotly.
"use strict";

const MZ = "m/z (Da per charge)";
const INTENSITY = "Intensity (arbitrary units)";
const [MOST_NAMED_LANES, MOST_NOTES] = [40, 10];

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function button(text, onclick, className = "link") {
  return Object.assign(element("button", text, className), { onclick });
}

function download(name, text, type) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  Object.assign(element("a"), { href, download: name }).click();
}

function downloadCsv(name, lines) {
  // The byte-order mark tells spreadsheets that it is UTF-8.
  download(name, `\ufeff${lines.join("\n")}\n`, "text/csv");
}

// Plotly reads tags, entities and templates in text; names must stay text.
function plain(text) {
  return text.replace(/[&<>%]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

function wrapped(text, width) {
  const lines = text.match(new RegExp(`.{1,${width}}$|.{1,${width}}[ _]|[^ _]+[ _]?`, "g")) ?? [];
  return lines.map((line) => plain(line.trim())).join("<br>");
}

function digits(value) {
  return Math.abs(value) >= 100 ? value.toFixed(0) : value.toPrecision(3);
}

// What pointing at a series shows: its name, and both coordinates with their axes' units.
function hover(series, chart, x, y) {
  const labels = series.labels ?? [];
  const each = labels.length > 1 || x.length === 1;
  const lines = [each && labels.length ? "<b>%{hovertext}</b>" : plain(labels[0] ?? ""), plain(series.name ?? "")];
  const onTicks = chart.x_ticks?.length;
  const form = chart.x_label === MZ ? ".1f" : ".4~r";
  lines.push(`${plain(chart.x_label)}: ${onTicks ? "%{text}" : `%{x:${form}}`}`);
  if (!chart.y_ticks?.length) lines.push(`${plain(chart.y_label)}: %{${series.values ? "customdata" : "y"}:.3~r}`);
  return {
    hovertext: each ? labels.map(plain) : undefined,
    text: onTicks ? Array.from(x, (place) => plain(chart.x_ticks[Math.round(place)] ?? "")) : undefined,
    textposition: series.style === "bars" ? "none" : undefined,
    customdata: series.values,
    hovertemplate: `${lines.filter(Boolean).join("<br>")}<extra></extra>`,
  };
}

// A series of the page's own may have `plotly`, with further attributes, and `values` to tell for `y`.
function trace(series, chart) {
  const color = series.colour;
  const [x, y] = [floats(series.x), floats(series.y)];
  const styles = {
    line: { mode: "lines", line: { color, width: series.width ?? 1.3 } },
    thin: { mode: "lines", line: { color, width: 0.8 } },
    dashed: { mode: "lines", line: { color, width: series.width ?? 1.3, dash: "dash" } },
    dots: { mode: "markers", marker: { color, size: 7, opacity: 0.85 } },
    circles: { mode: "markers", marker: { color, size: 8, symbol: "circle-open", line: { width: 1.3 } } },
    crosses: { mode: "markers", marker: { color, size: 7, symbol: "x-thin-open", line: { width: 1.8 } } },
    marks: { mode: "markers", marker: { color, size: 7, symbol: "arrow-down", standoff: 2 } },
    bars: { type: "bar", marker: { color } },
    band: { mode: "none", fill: "toself", fillcolor: color, opacity: 0.15 },
  };
  if (series.style === "cells") {
    const [base, high] = [floats(series.low), floats(series.high)];
    const hovertemplate = `<b>%{hovertext}</b><br>${plain(series.name)}<extra></extra>`;
    const shape = { type: "bar", orientation: "h", base: [...base], x: high.map((end, i) => end - base[i]), y, width: 1 };
    return { ...shape, marker: { color }, name: plain(series.name), showlegend: true, hovertext: series.labels.map(plain), hovertemplate };
  }
  const mute = series.mute || series.style === "band" || (chart.image && ["line", "thin"].includes(series.style));
  const result = {
    ...styles[series.style],
    ...(mute ? { hoverinfo: "skip" } : hover(series, chart, x, y)),
    x,
    y,
    name: plain(series.name ?? ""),
    showlegend: Boolean(series.name),
    ...series.plotly,
  };
  if (series.style === "band") {
    const [low, high] = [floats(series.low), floats(series.high)];
    const there = [...x.keys()].filter((i) => !Number.isNaN(low[i] + high[i]));
    const back = there.toReversed();
    result.x = [...there, ...back].map((i) => x[i]);
    result.y = [...there.map((i) => high[i]), ...back.map((i) => low[i])];
  } else if (series.low) {
    const array = Array.from(floats(series.high), (high, i) => high - y[i]);
    const arrayminus = Array.from(floats(series.low), (low, i) => y[i] - low);
    result.error_y = { array, arrayminus, color, thickness: 1.3, width: 3 };
  }
  return result;
}

function heatmap(chart) {
  const [values, x] = [levels(chart.image.values), floats(chart.image.x)];
  const { signed, rows = [], columns = [] } = chart.image;
  const names = chart.lane_names ?? (rows.length ? rows : chart.y_ticks);
  const place = columns.length ? "%{customdata}" : chart.x_ticks.length ? "%{x}" : "%{x:.1f}";
  const headings = columns.map(plain);
  return {
    type: "heatmap",
    x,
    z: names.map((_, row) => values.row(row)),
    text: names.map((name) => Array(x.length).fill(plain(name))),
    customdata: columns.length ? names.map(() => headings) : undefined,
    colorscale: signed ? [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]] : [[0, "#fff"], [1, "#000"]],
    zmid: signed ? 0 : undefined,
    colorbar: { title: { text: plain(chart.image.label), side: "right" }, thickness: 10 },
    hovertemplate: `<b>%{text}</b><br>${plain(chart.x_label)}: ${place}<br>${plain(chart.image.label)}: %{z:.3~r}<extra></extra>`,
  };
}

function axis(label, ticks = [], width = 60) {
  const result = {
    title: { text: plain(label), standoff: 8 },
    automargin: ticks.length > 0, // which takes a second drawing, so not for mere numbers
    ticklabeloverflow: "allow", // or the last group's name may be hidden
    zeroline: false,
    showline: true,
    ticks: "outside",
    gridcolor: "#f0f0f0",
    exponentformat: "e",
    tickformat: label === MZ ? "~f" : "",
  };
  if (!ticks.length) return result;
  const tickvals = [...ticks.keys()].filter((index) => ticks[index]);
  const ticktext = tickvals.map((index) => wrapped(ticks[index], width));
  return { ...result, tickvals, ticktext, range: [-0.5, ticks.length - 0.5], showgrid: false };
}

function upright(x) {
  return { type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", layer: "below", line: { color: "#999", width: 1 } };
}

// What a saved figure says of itself: its title, and the groups unless that names one.
function heading(title) {
  const groups = data.groups ?? [];
  return groups.length > 4 || !groups.length || groups.some((group) => title.includes(group)) ? title : `${title} (${groups.join(", ")})`;
}

function fileName(title) {
  return title.replace("m/z ", "mz").replace(/[^\p{L}\p{N}.]+/gu, "_").slice(0, 120).replace(/^_|[_.]+$/g, "");
}

// The notes of the highest points, but for those that would touch an earlier one.
function notes(chart) {
  const points = chart.series.flatMap((series) => {
    const [x, y] = [floats(series.x), floats(series.y)];
    return Array.from(x, (_, i) => ({ x: x[i], y: y[i], text: series.notes?.[i] }));
  });
  if (!points.some(({ text }) => text)) return [];
  const [wide, tall] = ["x", "y"].map((key) => Math.max(...points.map((p) => p[key])) - Math.min(...points.map((p) => p[key])));
  const written = [];
  for (const point of points.filter(({ text }) => text).sort((a, b) => b.y - a.y)) {
    const free = written.every(({ x, y }) => Math.abs(x - point.x) > 0.1 * wide || Math.abs(y - point.y) > 0.055 * tall);
    if (free && written.length < MOST_NOTES) written.push(point);
  }
  return written.map(({ x, y, text }) => ({ x, y, text: plain(text), showarrow: false, xanchor: "left", xshift: 3, font: { size: 10 } }));
}

// Plotly's own way back leads to the ranges of the element's first chart.
function goHome(plot) {
  return Plotly.relayout(plot, structuredClone(plot.home));
}

function rangesOf(layout) {
  const axes = Object.entries(layout).filter(([key]) => /^[xy]axis\d?$/.test(key));
  return Object.fromEntries(axes.map(([key, { range }]) => (range ? [`${key}.range`, [...range]] : [`${key}.autorange`, true])));
}

function saveLinks(plot) {
  const links = element("div", "", "saving");
  const save = (format) => {
    const text = heading(plot.chart.title ?? plot.chart.name);
    const title = { text: wrapped(text, plot.clientWidth / 8 | 0), font: { size: 14 }, yref: "container", y: 0.97, yanchor: "top" };
    const room = 20 + 20 * title.text.split("<br>").length;
    const layout = { ...structuredClone(plot.layout), title, margin: { ...plot.layout.margin, t: plot.querySelector(".nsewdrag").getBBox().y + room } };
    const size = { width: plot.clientWidth, height: plot.clientHeight + room };
    return Plotly.downloadImage({ data: plot.data, layout }, { format, ...size, filename: fileName(text), scale: format === "png" ? 3 : 1 });
  };
  links.append(button("Save as SVG", () => save("svg")), button("Save as PNG", () => save("png")));
  plot.after(links);
}

// Draws or redraws a chart. The element keeps it as `chart`, for those who listen to its events.
async function draw(place, chart, changes = {}) {
  const plot = typeof place === "string" ? document.getElementById(place) : place;
  const first = !plot.chart;
  if (first) saveLinks(plot);
  plot.chart = chart;
  const traces = chart.series.map((series) => trace(series, chart));
  if (chart.image) traces.unshift(heatmap(chart));
  const layout = {
    xaxis: axis(chart.x_label, chart.x_ticks, 12),
    yaxis: axis(chart.y_label, chart.y_ticks),
    margin: { t: 30, r: 24, b: 50, l: 70 },
    font: { family: "system-ui, sans-serif", color: "#222" },
    legend: { orientation: "h", y: 1, yanchor: "bottom", font: { size: 11 } },
    showlegend: traces.some((one) => one.showlegend),
    shapes: Number.isFinite(chart.x_mark) ? [upright(chart.x_mark)] : [],
    annotations: notes(chart),
    barmode: chart.image ? "overlay" : undefined,
    hovermode: "closest",
    hoverlabel: { align: "left", bgcolor: "#fff", font: { color: "#222" } },
    ...changes,
  };
  for (const key of chart.image ? ["x", "y"] : []) {
    // A picture's trees lie before its first row and column.
    const lowest = Math.min(...chart.series.flatMap((series) => [...floats(series[key])].filter((at) => at < 0)));
    if (chart[`${key}_ticks`].length) layout[`${key}axis`].range[0] = Math.min(-0.5, 1.02 * lowest);
  }
  if (chart.image?.signed) Object.assign(layout.xaxis, axis(chart.x_label, chart.x_ticks), { range: layout.xaxis.range, tickangle: -90 });
  if (chart.y_ticks?.length) layout.yaxis.range.reverse();
  plot.home = rangesOf(layout);
  const modeBarButtons = [["zoom2d", "pan2d", { name: "Reset axes", icon: Plotly.Icons.home, click: goHome }]];
  await Plotly.react(plot, traces, layout, { responsive: true, displaylogo: false, modeBarButtons, doubleClick: false });
  if (first) plot.on("plotly_doubleclick", () => setTimeout(() => goHome(plot)));
  return plot;
}

// For each intensity axis, the range that shows its traces between two m/z, down to `floor` at least.
function fitted(traces, [from, to], floor) {
  const ends = {};
  for (const { x, y, yaxis = "y" } of traces) {
    const own = (ends[`yaxis${yaxis.slice(1)}.range`] ??= [floor, -Infinity]);
    for (let i = 0; i < x.length; i++) {
      if (x[i] < from || x[i] > to || Number.isNaN(y[i])) continue;
      [own[0], own[1]] = [Math.min(own[0], y[i]), Math.max(own[1], y[i])];
    }
  }
  const known = Object.entries(ends).filter(([, [low, high]]) => high > low);
  return Object.fromEntries(known.map(([key, [low, high]]) => [key, [low - 0.04 * (high - low), high + 0.08 * (high - low)]]));
}

// Peaks at high mass are low, so a zoom along m/z alone also fits the intensity axes.
function fitToZoom(plot, floor) {
  plot.on("plotly_relayout", (change) => {
    if (!("xaxis.range[0]" in change) || Object.keys(change).some((key) => key.startsWith("yaxis"))) return;
    Plotly.relayout(plot, fitted(plot.data, plot.layout.xaxis.range, floor));
  });
}

// A gel of many lanes names only the groups, until a zoom leaves room for the samples.
function nameLanesOnZoom(plot) {
  plot.on("plotly_relayout", (change) => {
    if ("yaxis.tickvals" in change) return;
    const [bottom, top] = plot.layout.yaxis.range;
    const few = Math.abs(bottom - top) <= MOST_NAMED_LANES;
    const { tickvals, ticktext } = axis("", few ? plot.chart.lane_names : plot.chart.y_ticks);
    Plotly.relayout(plot, { "yaxis.tickvals": tickvals, "yaxis.ticktext": ticktext });
  });
}
