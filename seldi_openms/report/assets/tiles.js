// Small figures of single samples around one cluster.
"use strict";

const [TILE_WIDTH, TILE_HEIGHT] = [140, 76];

function svgElement(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([key, value]) => made.setAttribute(key, value));
  return Object.assign(made, { textContent: text });
}

// What a tile draws. A baseline that is left in passes through zero at the cluster.
function tileTraces(sample, cluster, withBaseline) {
  const { mz, processed, raw, baseline } = sample.traces;
  const level = baseline?.[Math.min(firstAbove(mz, clusters.mz[cluster]), mz.length - 1)];
  const floor = Array.from(mz, (_, i) => (withBaseline && baseline ? baseline[i] - level : 0));
  const lifted = (values) => values && Array.from(values, (y, i) => y + floor[i]);
  const fit = shapes && { peak: lifted(fittedPeaks(sample.index, mz, [cluster])), fit: lifted(fittedPeaks(sample.index, mz)) };
  return { mz, floor, raw: lifted(raw), processed: lifted(processed), ...fit };
}

function tileFigure(sample, traces, [from, to], [low, high]) {
  const points = (values) =>
    values
      .map((y, i) => [(TILE_WIDTH * (traces.mz[i] - from)) / (to - from), (TILE_HEIGHT * (high - y)) / (high - low || 1)])
      .filter(([, y]) => Number.isFinite(y))
      .map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`);
  const path = (part, corners, style) =>
    svgElement("path", { class: part, d: `M${corners.join("L") || "0 0"}`, fill: "none", "vector-effect": "non-scaling-stroke", ...style });
  const svg = svgElement("svg", { viewBox: `0 0 ${TILE_WIDTH} ${TILE_HEIGHT}`, preserveAspectRatio: "none" });
  const { colour } = sample.group;
  svg.append(path("centre", [`${TILE_WIDTH / 2} 0`, `${TILE_WIDTH / 2} ${TILE_HEIGHT}`], { stroke: "#ddd" }));
  if (traces.peak) svg.append(path("peak", [...points(traces.peak), ...points(traces.floor).reverse()], { fill: colour, "fill-opacity": 0.25 }));
  if (traces.raw) svg.append(path("raw", points(traces.raw), { stroke: "#aaa" }));
  svg.append(path("baseline", points(traces.floor), { stroke: "#000", "stroke-dasharray": "4 3", "stroke-width": 0.8 }));
  svg.append(path("processed", points(traces.processed), { stroke: colour, "stroke-width": 1.5 }));
  if (traces.fit) svg.append(path("fit", points(traces.fit), { stroke: "#000", "stroke-dasharray": "1 2" }));
  return svg;
}

function tile(sample, figure, cluster) {
  const made = element("button", "", sample.call % 2 ? "tile" : "tile absent");
  const height = Number.isNaN(sample.height) ? "" : `, ${digits(sample.height)}`;
  const top = element("div", sample.name);
  if (sample.suspect) top.prepend(element("b", `${sample.suspect}: `, "suspect"));
  made.title = `${sample.name}, in ${spectra?.views[sample.index].group || sample.group.name}`;
  made.append(top, figure, element("div", CALLS[sample.call] + height));
  if (clusters.subjects) top.after(Object.assign(element("div", sample.group.name, "group"), { style: `color: ${sample.group.colour}` }));
  if (spectra) made.onclick = () => openSpectrum(sample.index, cluster);
  return made;
}

// By group and from high to low; or in a paired design, subject by subject.
function tileSets(samples) {
  const paired = Boolean(clusters.subjects);
  const sets = new Map(paired ? [] : clusters.groups.map((group) => [group, []]));
  for (const sample of samples.toSorted((a, b) => (b.height || 0) - (a.height || 0))) {
    const key = paired ? sample.subject : sample.group;
    sets.set(key, [...(sets.get(key) ?? []), sample]);
  }
  return [...sets.values()].filter((own) => own.length).map((own) => {
    if (paired) return [clusters.subject_names[own[0].index] || "no subject", own.toSorted((a, b) => a.number - b.number)];
    const total = clusters.group.filter((number) => number === own[0].number).length;
    return [`${own[0].group.name}: ${own.length < total ? `${own.length} of` : "all"} ${total}, from the highest to the lowest`, own];
  });
}

function showTiles(samples, cluster) {
  const withBaseline = document.getElementById("with-baseline").checked;
  const traces = new Map(samples.map((sample) => [sample, tileTraces(sample, cluster, withBaseline)]));
  const ownScale = document.getElementById("own-scale").checked;
  const lines = ({ mz, raw, processed, floor }) => [raw, processed, floor].filter(Boolean).map((y) => ({ x: mz, y }));
  const [window, range] = [clusters.windows[cluster], peakRange([...traces.values()].flatMap(lines), cluster)];
  const figure = (sample) =>
    tileFigure(sample, traces.get(sample), window, ownScale ? peakRange(lines(traces.get(sample)), cluster) : range);
  const sets = tileSets(samples).map(([title, own]) => {
    const set = element("div", "", clusters.subjects ? "set pair" : "set");
    const tiles = own.map((sample) => tile(sample, figure(sample), cluster));
    set.append(element("h4", title), ...tiles);
    return set;
  });
  document.getElementById("tiles").replaceChildren(...sets);
  const scale = ownScale ? "each on its own scale" : `and intensities from ${digits(range[0])} to ${digits(range[1])} arbitrary units`;
  document.getElementById("tiles-scale").textContent = `All show m/z ${window[0].toFixed(0)} to ${window[1].toFixed(0)}, ${scale}.`;
}

// As they lie on the page.
function saveTiles() {
  const frame = document.getElementById("tiles").getBoundingClientRect();
  const svg = svgElement("svg", { width: frame.width, height: frame.height + 44, "font-family": "sans-serif", "font-size": 12 });
  for (const part of document.querySelectorAll("#tiles h4, .tile > *")) {
    const { left, top, width, height } = part.getBoundingClientRect();
    const [x, y] = [left - frame.left, top - frame.top];
    const drawn = part.tagName === "svg";
    const inner = svg.appendChild(svgElement("svg", { x, y, width, height }));
    inner.append(drawn ? part.cloneNode(true) : svgElement("text", { y: 13 }, part.textContent));
  }
  svg.append(svgElement("text", { y: frame.height + 18 }, document.getElementById("tiles-scale").textContent));
  const title = heading(`Single samples at ${where(clusterList.chosen)}`);
  svg.append(svgElement("text", { y: frame.height + 38, "font-weight": "bold" }, title));
  download(`${fileName(title)}.svg`, new XMLSerializer().serializeToString(svg), "image/svg+xml");
}
