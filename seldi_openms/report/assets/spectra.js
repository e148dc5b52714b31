// The page's spectra with their calls, their list, and the window that shows one of them whole.
"use strict";

const { clusters, spectra } = data;
const CALLS = ["○ absent", "● present", "○ absent, by label", "● present, by label"];
const spectraMz = spectra && floats(spectra.mz);
const viewer = document.getElementById("viewer");
let spectrumList, viewed;

function unpackedCalls({ heights, places, calls }) {
  const [height, place] = [floatsOrHalves(heights, calls[0].length), places ? levels(places) : () => NaN];
  return (cluster, column) => ({
    height: height(cluster, column),
    mz: place(cluster, column) || clusters.mz[cluster],
    call: Number(calls[cluster][column]),
  });
}

const sampleCalls = clusters && unpackedCalls(clusters);
const replicateCalls = spectra?.replicates && unpackedCalls(spectra.replicates);
const shapes = clusters?.shapes && { value: levels(clusters.shapes.values), reach: floats(clusters.shapes.reach) };

// The views are the samples, in the order of `clusters.samples`, and then the replicates.
function callOf(cluster, view) {
  const count = clusters.samples.length;
  return view < count ? sampleCalls(cluster, view) : replicateCalls(cluster, view - count);
}

function firstAbove(values, limit) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    [low, high] = values[middle] <= limit ? [middle + 1, high] : [low, middle];
  }
  return low;
}

function baselineOf(text, start, stop) {
  const step = spectra.baseline_step;
  const first = Math.floor(start / step);
  const knots = blocks(text, first, Math.floor((stop - 1) / step) + 2);
  return Float64Array.from({ length: stop - start }, (_, i) => {
    const knot = Math.floor((start + i) / step);
    const width = Math.min(step, spectraMz.length - 1 - knot * step) || 1;
    const share = (start + i - knot * step) / width;
    return (1 - share) * knots[knot - first] + share * knots[knot - first + 1];
  });
}

// A view between two m/z. All traces are scaled; `raw` and `processed` lack the baseline.
function stretch(index, [low, high], names = ["processed", "raw", "baseline"]) {
  const start = Math.max(firstAbove(spectraMz, low) - 1, 0);
  const stop = Math.min(firstAbove(spectraMz, high) + 1, spectraMz.length);
  const traces = { mz: spectraMz.subarray(start, stop) };
  for (const name of names) {
    const text = spectra.views[index][name];
    if (text) traces[name] = (name === "baseline" ? baselineOf : blocks)(text, start, stop);
  }
  return traces;
}

// The sum of some clusters' shapes, each at the height and the m/z that it has in this view.
function fittedPeaks(view, mz, which = clusters.mz.keys()) {
  const [sum, last] = [new Float64Array(mz.length), shapes.value.columns - 1];
  for (const cluster of which) {
    const reach = shapes.reach[cluster];
    if (clusters.mz[cluster] + 2 * reach < mz[0] || clusters.mz[cluster] - 2 * reach > mz.at(-1)) continue;
    const { height, mz: apex } = callOf(cluster, view);
    for (let i = firstAbove(mz, apex - reach); i < mz.length && mz[i] < apex + reach; i++) {
      const place = (last * (mz[i] - apex + reach)) / (2 * reach);
      const [left, share] = [Math.floor(place), place % 1];
      sum[i] += (height || 0) * ((1 - share) * shapes.value(cluster, left) + share * shapes.value(cluster, left + 1));
    }
  }
  return sum;
}

function callSeries(index, { mz, processed }) {
  const calls = clusters.mz.map((_, cluster) => ({ cluster, ...callOf(cluster, index) }));
  return [["absent", "circles", "#d55e00"], ["present", "marks", "#222"]].map(([name, style, colour], present) => {
    const own = calls.filter(({ call }) => call % 2 === present);
    const near = (apex) => Math.min(firstAbove(mz, apex), mz.length - 1);
    return {
      name: `${name} (${own.length})`,
      style,
      colour,
      x: own.map((one) => one.mz),
      y: own.map((one) => Math.max(processed[near(one.mz)], processed[Math.max(near(one.mz) - 1, 0)])),
      labels: own.map((one) => `Cluster ${clusters.numbers[one.cluster]}: ${CALLS[one.call]}, height ${digits(one.height)}`),
      clusters: own.map((one) => clusters.numbers[one.cluster]),
      plotly: present ? {} : { marker: { color: colour, size: 5, symbol: "circle-open" } },
    };
  });
}

function spectrumChart(index) {
  const view = spectra.views[index];
  const title = `Spectrum of ${view.name}${view.group && `, in ${view.group}`}`;
  const traces = stretch(index, [-Infinity, Infinity]);
  const { mz: x, processed, raw, baseline } = traces;
  const unscaled = (values) => values.map((y, i) => (y + (baseline?.[i] ?? 0)) / view.scale);
  const line = (name, y, colour, style = "line") => ({ name, x, y, colour, style, width: 1 });
  const upper = [line(raw ? "raw" : "smoothed", unscaled(raw ?? processed), "#777")];
  if (!processed) return { name: "spectrum", title, series: upper, x_label: MZ, y_label: INTENSITY };

  if (shapes) upper.push(line("fit", unscaled(fittedPeaks(index, x)), "#e69f00"));
  if (baseline) upper.push(line("baseline", unscaled(new Float64Array(x.length)), "#000", "dashed"));
  const mean = data.sections[0].charts[0].series.find((one) => one.style === "line" && one.colour === view.colour);
  // The lines are mute, or they would catch the clicks that are meant for the marks on them.
  const lower = [
    ...(mean && spectra.views.length > 1 ? [{ ...mean, name: `mean of ${mean.name}`, colour: "#bbb", mute: true }] : []),
    { ...line("processed", processed, "#0072b2"), mute: true },
    ...(clusters ? callSeries(index, traces) : []),
  ];
  const series = [...upper.map((one) => ({ ...one, plotly: { yaxis: "y2" } })), ...lower];
  return { name: "spectrum", title, series, x_label: MZ, y_label: INTENSITY };
}

function spectrumLink(index) {
  const { name, verdict, kind } = spectra.views[index];
  const remark = isSuspect(index) ? verdict : kind === "average" && kind;
  return button(remark ? `${name} (${remark})` : name, () => openSpectrum(index, viewed.cluster));
}

function isSuspect(index) {
  return ["poor", "doubtful"].includes(spectra?.views[index].verdict);
}

function describeSpectrum(index) {
  const { name, group, kind, verdict, reasons, sample } = spectra.views[index];
  document.getElementById("viewer-title").textContent = group ? `${name}, in ${group}` : name;
  const about = document.getElementById("viewer-about");
  about.className = isSuspect(index) ? "warning" : "";
  about.replaceChildren(verdict ? `Verdict: ${verdict}.${reasons ? ` Reasons: ${reasons}.` : ""} ` : "");
  if (kind === "removed") about.append("It was removed from the analysis, and so is shown as it was read. ");
  const others = [...spectra.views.keys()].filter((other) => other !== index && sample !== null && spectra.views[other].sample === sample);
  if (kind === "average") about.append("This is the average of the sample's replicates. ");
  if (others.length) about.append("Of the same sample: ", ...others.map(spectrumLink));
}

function zoomSpectrum(range) {
  const plot = document.getElementById("spectrum");
  return Plotly.relayout(plot, { "xaxis.range": [...range], ...fitted(plot.data, range, Infinity) });
}

// `cluster` is one to mark and to offer a zoom on.
async function openSpectrum(index, cluster) {
  viewed = { index, cluster };
  const plot = document.getElementById("spectrum");
  const first = !plot.chart;
  const kept = viewer.open && plot.layout?.xaxis.range;
  describeSpectrum(index);
  const zoom = document.getElementById("viewer-zoom");
  zoom.hidden = cluster === undefined;
  zoom.textContent = `Zoom to m/z ${clusters?.mz[cluster]?.toFixed(1)}`;
  const row = spectra.rows.indexOf(index);
  if (spectrumList.shown.includes(row)) spectrumList.mark(row);
  if (!viewer.open) {
    viewer.showModal();
    // An entry of its own lets Back close the window. The page then stays where it is.
    history.scrollRestoration = "manual";
    history.pushState({ viewer: true }, "");
  }
  const chart = spectrumChart(index);
  const panels = spectra.views[index].kind !== "removed" && {
    yaxis2: { ...axis("Before scaling (arbitrary units)"), domain: [0.54, 1] },
    yaxis: { ...axis("Processed (arbitrary units)"), domain: [0, 0.48] },
  };
  const xaxis = { ...axis(MZ), range: [spectraMz[0], spectraMz.at(-1)] };
  await draw(plot, { ...chart, x_mark: clusters?.mz[cluster] }, { ...panels, xaxis });
  if (kept && (kept[0] > xaxis.range[0] || kept[1] < xaxis.range[1])) await zoomSpectrum(kept);
  plot.dataset.shows = spectra.views[index].name;
  if (!first) return;
  fitToZoom(plot, Infinity);
  followClicks(plot);
}

function startSpectra() {
  const open = (row) => (spectra.rows[row] ?? null) !== null && openSpectrum(spectra.rows[row]);
  spectrumList = new Listing("spectrum-table", spectra.columns, [...spectra.rows.keys()], spectra.suspect, open);
  const step = (by) => {
    const count = spectra.views.length;
    const shown = spectrumList.shown.map((row) => spectra.rows[row]).filter((view) => view !== null);
    const next = shown.includes(viewed.index) ? shown.at((shown.indexOf(viewed.index) + by) % shown.length) : (viewed.index + by + count) % count;
    openSpectrum(next, viewed.cluster);
  };
  document.getElementById("viewer-previous").onclick = () => step(-1);
  document.getElementById("viewer-next").onclick = () => step(1);
  document.getElementById("viewer-close").onclick = () => viewer.close();
  document.getElementById("viewer-whole").onclick = () => zoomSpectrum([spectraMz[0], spectraMz.at(-1)]);
  document.getElementById("viewer-zoom").onclick = () => zoomSpectrum(clusters.windows[viewed.cluster]);
  // Not on the window itself, which loses the focus with a link that is replaced.
  addEventListener("keydown", ({ key, altKey }) => {
    if (viewer.open && !altKey && (key === "ArrowLeft" || key === "ArrowRight")) step(key === "ArrowLeft" ? -1 : 1);
  });
  let leaving = false;
  viewer.onclose = () => !viewer.open && history.state?.viewer && ((leaving = true), history.back());
  addEventListener("popstate", () => {
    if (!leaving) viewer.close();
    leaving = false;
    setTimeout(() => (history.scrollRestoration = "auto"));
  });
}
