// The table of clusters, and the view of the chosen one.
"use strict";

const HEIGHT = "Height (arbitrary units)";
let clusterList;

// A report of format 1 has no whole spectra, but the same few samples around each cluster.
const snippets = clusters?.snippets && levels(clusters.snippets);

function around(cluster, sample, names) {
  const [low, high] = clusters.windows[cluster];
  if (!snippets) return stretch(sample, [low, high], names);
  const row = 2 * (cluster * clusters.detailed.length + clusters.detailed.indexOf(sample));
  const mz = Array.from({ length: snippets.columns }, (_, i) => low + ((high - low) * i) / (snippets.columns - 1));
  return { mz, raw: snippets.row(row), processed: snippets.row(row + 1) };
}

function where(cluster) {
  return `m/z ${clusters.mz[cluster].toFixed(1)}`;
}

function samplesOf(cluster) {
  return clusters.samples.map((name, index) => ({
    ...callOf(cluster, index),
    name,
    index,
    number: clusters.group[index],
    group: clusters.groups[clusters.group[index]],
    subject: clusters.subjects?.[index],
    suspect: isSuspect(index) ? spectra.views[index].verdict : "",
    // The samples of a subject get the same offset, so that their lines are easier to follow.
    place: clusters.group[index] + 0.5 * ((((clusters.subjects?.[index] ?? index) * 0.618034) % 1) - 0.5),
  }));
}

function label({ name, call, suspect, index }) {
  const subject = clusters.subjects ? `, subject ${clusters.subject_names[index]}` : "";
  return `${name}${subject}: ${CALLS[call]}${suspect && `, ${suspect} spectrum`}`;
}

// A tall neighbour may leave the picture, or it would flatten the peak in question.
function peakRange(series, cluster) {
  const lines = series.flatMap((one) => [one.y, one.low, one.high].filter(Boolean).map((y) => ({ x: one.x, y })));
  const [from, to] = clusters.windows[cluster];
  const core = [from + 0.4 * (to - from), to - 0.4 * (to - from)];
  const [all, own] = [[from, to], core].map((part) => fitted(lines, part, 0)["yaxis.range"]);
  if (!own) return all ?? [0, 1];
  const room = own[1] - own[0];
  return [Math.max(all[0], own[0] - 0.5 * room), Math.min(all[1], own[1] + 0.7 * room)];
}

// At each point: the mean, and the 10th and the 90th percentile. Heights are too skewed for an SD.
function meanAndSpread(rows) {
  return Array.from(rows[0], (_, i) => {
    const sorted = Float64Array.from(rows, (row) => row[i]).filter((y) => !Number.isNaN(y)).sort();
    return [sorted.reduce((sum, y) => sum + y, 0) / sorted.length, quantile(sorted, 0.1), quantile(sorted, 0.9)];
  });
}

function quantile(sorted, share) {
  const place = share * (sorted.length - 1);
  return sorted[Math.floor(place)] * (1 - (place % 1)) + sorted[Math.ceil(place)] * (place % 1);
}

function meansChart(samples, drawn, cluster) {
  // Samples that are not compared are drawn only where they alone have the peak.
  const compared = drawn.filter(({ number }) => number < (clusters.compared || Infinity));
  const shown = compared.some(({ call }) => call % 2) ? compared : drawn;
  const parts = clusters.groups.filter((group) => shown.some((one) => one.group === group)).map((group) => {
    const own = (snippets ? drawn : samples).filter((one) => one.group === group).map((one) => around(cluster, one.index, ["processed"]));
    const points = meanAndSpread(own.map((one) => one.processed));
    const [mean, low, high] = [0, 1, 2].map((part) => points.map((point) => point[part]));
    const [x, colour] = [own[0].mz, group.colour];
    return [
      { x, y: mean, low, high, style: "band", colour },
      { x, y: mean, style: "line", width: 2.5, colour, name: `${group.name} (${own.length})` },
    ];
  });
  const series = [0, 1].flatMap((layer) => parts.map((part) => part[layer]));
  return { name: "means", title: `Group means at ${where(cluster)}`, series, x_label: MZ, y_label: INTENSITY };
}

function tracesChart(samples, cluster) {
  const series = samples.map((sample) => ({
    x: sample.traces.mz,
    y: sample.traces.processed,
    labels: [label(sample)],
    spectrum: sample.index,
    style: sample.call % 2 ? "line" : "dashed",
    colour: `${sample.group.colour}aa`,
  }));
  return { name: "traces", title: `Samples at ${where(cluster)}`, series, x_label: MZ, y_label: INTENSITY };
}

function pairLines(samples) {
  const subjects = new Map();
  for (const sample of samples.filter(({ number }) => number < clusters.compared)) {
    subjects.set(sample.subject, [...(subjects.get(sample.subject) ?? []), sample]);
  }
  const points = [...subjects.values()].filter((own) => own.length > 1).flatMap((own) => [...own, { place: NaN, height: NaN }]);
  const [x, y] = ["place", "height"].map((key) => points.map((one) => one[key]));
  return { x, y, style: "line", width: 1, colour: "#00000040", mute: true, plotly: { meta: "pairs" } };
}

// Where a few tall samples would flatten all others, the axis is like a logarithm. Unlike that, it
// also takes the heights around zero of absent peaks.
function heightScale(samples) {
  const sizes = Float64Array.from(samples, ({ height }) => Math.abs(height)).filter((size) => size > 0).sort();
  const unit = 10 ** Math.floor(Math.log10(quantile(sizes, 0.5)));
  if (!(sizes.at(-1) > 12 * quantile(sizes, 0.5))) return { scaled: (height) => height, yaxis: axis(HEIGHT) };
  const scaled = (height) => Math.asinh(height / unit);
  const ticks = [-100, -10, -1, 0, 1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e5].map((tick) => Number((tick * unit).toPrecision(1)));
  return { scaled, yaxis: { ...axis("Height (arbitrary units, log-like)"), tickvals: ticks.map(scaled), ticktext: ticks.map(String) } };
}

function drawHeights(samples, cluster) {
  const series = clusters.groups.flatMap((group, number) => {
    const own = samples.filter((sample) => sample.group === group && !Number.isNaN(sample.height));
    const sorted = own.map((sample) => sample.height).sort((a, b) => a - b);
    const median = quantile(sorted, 0.5);
    const strips = ["circles", "dots"].map((style, present) => {
      const part = own.filter((sample) => sample.call % 2 === present);
      const [x, y, views] = ["place", "height", "index"].map((key) => part.map((one) => one[key]));
      return { x, y, labels: part.map(label), spectra: views, style, colour: group.colour };
    });
    return [...strips, { x: [number - 0.35, number + 0.35], y: [median, median], style: "line", width: 2, colour: "#000", mute: true }];
  });
  if (clusters.subjects) series.unshift(pairLines(samples));
  const [x_ticks, { scaled, yaxis }] = [clusters.groups.map((group) => group.name), heightScale(samples)];
  const placed = series.map((one) => ({ ...one, y: one.y.map(scaled), values: one.y }));
  return draw("cluster-heights", { name: "heights", title: `Heights at ${where(cluster)}`, series: placed, x_ticks, x_label: "Group", y_label: HEIGHT }, { yaxis });
}

// As charts/course.py does.
function drawCourse(samples, cluster) {
  const { name, label: x_label, ticks: x_ticks, x, subjects } = clusters.course;
  const known = samples.filter(({ index, height }) => x[index] !== null && !Number.isNaN(height)).sort((a, b) => x[a.index] - x[b.index]);
  const points = (own) => ({ x: own.map(({ index }) => x[index]), y: own.map(({ height }) => height) });
  const parts = (own, keys) => [...new Set(own.map(({ index }) => keys[index]))].map((key) => own.filter(({ index }) => keys[index] === key));
  const series = clusters.groups.flatMap((group) => {
    const [own, { colour }] = [known.filter((sample) => sample.group === group), group];
    const lines = parts(own, subjects).filter((line) => parts(line, x).length > 1);
    const steps = parts(own, x);
    const medians = steps.map((step) => ({ ...step[0], height: quantile(points(step).y.sort((a, b) => a - b), 0.5) }));
    return [
      ...lines.map((line) => ({ ...points(line), style: "thin", colour: `${colour}66`, mute: true, plotly: { meta: "subject" } })),
      { ...points(own), name: group.name, style: "dots", colour, labels: own.map(label), spectra: own.map(({ index }) => index) },
      ...(2 * steps.length <= own.length ? [{ ...points(medians), style: "dashed", width: 2.5, colour, mute: true }] : []),
    ];
  });
  const { scaled, yaxis } = heightScale(known);
  const placed = series.map((one) => ({ ...one, y: one.y.map(scaled), values: one.y }));
  return draw("cluster-course", { name: "course", title: `${where(cluster)} over ${name}`, series: placed, x_ticks, x_label, y_label: HEIGHT }, { yaxis });
}

function describeCluster(cluster) {
  document.getElementById("cluster-title").textContent = `Cluster ${clusters.numbers[cluster]}, at m/z ${clusters.mz[cluster].toFixed(1)}${clusters.candidates?.[cluster] ? `, perhaps ${clusters.candidates[cluster]}` : ""}`;
  const lines = (clusters.comparisons?.[cluster] ?? []).map((line) => element("div", line));
  const family = [...(clusters.families ?? []).keys()].filter((other) => other !== cluster && clusters.families[other] === clusters.families[cluster]);
  if (family.length) {
    const name = (other) => `m/z ${clusters.mz[other].toFixed(0)} ${clusters.ions[other]}${clusters.differs[other] ? " (differs)" : ""}`;
    const line = element("div", `It is the ion ${clusters.ions[cluster]}. Other ions of the same protein: `);
    line.append(...family.map((other) => button(name(other), () => chooseCluster(other))));
    lines.push(line);
  }
  document.getElementById("cluster-about").replaceChildren(...lines);
}

function drawnSamples(samples, cluster) {
  const all = document.getElementById("all-tiles");
  const chosen = clusters.detailed ?? clusters.examples[cluster];
  all.parentElement.hidden = Boolean(snippets) || chosen.length === samples.length;
  const traced = (index) => ({ ...samples[index], traces: around(cluster, index) });
  const examples = chosen.map(traced);
  showTiles(all.checked ? [...samples.keys()].map(traced) : examples, cluster);
  return examples;
}

function chooseCluster(cluster) {
  clusterList.mark(cluster);
  describeCluster(cluster);
  const samples = samplesOf(cluster);
  const drawn = drawnSamples(samples, cluster);
  const aroundPeak = (id, chart) => {
    const xaxis = { ...axis(MZ), range: [...clusters.windows[cluster]] };
    const yaxis = { ...axis(INTENSITY), range: peakRange(chart.series, cluster), zeroline: true, zerolinecolor: "#bbb" };
    return draw(id, { ...chart, x_mark: clusters.mz[cluster] }, { xaxis, yaxis });
  };
  return Promise.all([
    aroundPeak("cluster-means", meansChart(samples, drawn, cluster)),
    aroundPeak("cluster-traces", tracesChart(drawn, cluster)),
    drawHeights(samples, cluster),
    ...(clusters.course ? [drawCourse(samples, cluster)] : []),
  ]);
}

function showCluster(number) {
  const cluster = clusters?.numbers.indexOf(number) ?? -1;
  if (cluster < 0) return;
  viewer?.close();
  chooseCluster(cluster);
  document.getElementById("cluster-title").scrollIntoView();
}

async function startClusters() {
  const order = clusters.order ?? [...clusters.numbers.keys()];
  const choose = (cluster) => {
    chooseCluster(cluster);
    document.querySelector("#clusters .chart").scrollIntoView({ block: "nearest" });
  };
  clusterList = new Listing("cluster-table", clusters.columns, order, clusters.differs ?? [], choose);
  const byP = clusters.columns.findIndex((column) => column.title === "Adjusted p");
  if (!clusters.order && byP >= 0) clusterList.sort(byP);
  for (const id of ["all-tiles", "with-baseline", "own-scale"]) {
    document.getElementById(id).onchange = () => drawnSamples(samplesOf(clusterList.chosen), clusterList.chosen);
  }
  document.getElementById("save-tiles").onclick = saveTiles;
  const plots = await chooseCluster(clusters.numbers.indexOf(clusters.first));
  plots.forEach((plot) => followClicks(plot, () => clusterList.chosen));
}
