// Shows one call at a time, and keeps the decisions in the browser's storage.
"use strict";

const KEY = `seldi-openms review 1 ${data.study}`;
const VERDICTS = { c: "confirmed", r: "rejected", i: "indeterminate" };
// Pairs of a call's CSV cells and its verdict, oldest first. A later one replaces an earlier one.
let decisions = [];
let current;

// Read before every change, so that a second tab does not write over the first.
function load() {
  try {
    if (document.getElementById("unsaved").hidden) decisions = JSON.parse(localStorage.getItem(KEY)) ?? [];
  } catch {
    document.getElementById("unsaved").hidden = false;
  }
}

function save() {
  try {
    localStorage.setItem(KEY, JSON.stringify(decisions));
  } catch {
    document.getElementById("unsaved").hidden = false;
  }
}

// A cluster is rejected once too few of its spectra are left to reach the share of good ones.
function judged(cluster, decided) {
  const { size, needed } = data.clusters;
  const given = data.calls.slice(cluster * size, (cluster + 1) * size).map((call) => decided.get(call.row));
  const [good, bad] = [VERDICTS.c, VERDICTS.r].map((name) => given.filter((one) => one === name).length);
  const label = good >= needed ? VERDICTS.c : size - bad < needed ? VERDICTS.r : VERDICTS.i;
  return { good, bad, label };
}

function isOpen(index, decided) {
  if (decided.has(data.calls[index].row)) return false;
  return !data.clusters || judged(Math.floor(index / data.clusters.size), decided).label === VERDICTS.i;
}

function clusterText(decided) {
  const { mz, size, needed } = data.clusters;
  const all = mz.map((_, cluster) => judged(cluster, decided));
  const cluster = Math.floor(current / size);
  const count = (name) => all.filter(({ label }) => label === name).length;
  return (
    `The cluster at m/z ${mz[cluster].toFixed(1)} has ${all[cluster].good} of the ${needed} good spectra that it needs. ` +
    `Clusters so far: ${count(VERDICTS.c)} accepted, ${count(VERDICTS.r)} rejected.`
  );
}

// The first open call after `index`, around the end; or `index` if all are decided.
function nextOpen(index) {
  const decided = new Map(decisions);
  for (let step = 1; step <= data.calls.length; step++) {
    const next = (index + step) % data.calls.length;
    if (isOpen(next, decided)) return next;
  }
  return Math.max(index, 0);
}

function show(index) {
  current = Math.min(Math.max(index, 0), data.calls.length - 1);
  const [call, decided] = [data.calls[current], new Map(decisions)];
  const verdict = decided.has(call.row) ? `: ${decided.get(call.row)}` : "";
  document.getElementById("place").textContent =
    `Call ${current + 1} of ${data.calls.length}, at m/z ${call.mz.toFixed(1)}${verdict}`;
  const counts = Object.values(VERDICTS).map(
    (name) => `${[...decided.values()].filter((given) => given === name).length} ${name}`,
  );
  const done = !data.calls.some((_, other) => isOpen(other, decided));
  if (data.clusters) document.getElementById("cluster").textContent = clusterText(decided);
  document.getElementById("tally").textContent =
    `${counts.join(", ")}.${done ? " All are decided: download the labels." : ""}`;
  const line = { color: "#d55e00", width: 1.5, dash: "dash" };
  const shapes = [{ type: "line", x0: call.mz, x1: call.mz, y0: 0, y1: 1, yref: "paper", line }];
  for (const [name, colour] of [["raw", "#555"], ["processed", "#0072b2"]]) {
    const series = [{ x: call.axis, y: call[name], style: "line", colour }];
    const xaxis = { ...axis(MZ), range: [0.98 * call.mz, 1.02 * call.mz] };
    draw(name, { name, series, x_label: MZ, y_label: INTENSITY }, { shapes, xaxis });
  }
}

function decide(verdict) {
  decisions.push([data.calls[current].row, verdict]);
  save();
  show(nextOpen(current));
}

function undo() {
  const [row] = decisions.pop() ?? [];
  save();
  const index = data.calls.findIndex((call) => call.row === row);
  show(index < 0 ? current : index);
}

function downloadLabels() {
  downloadCsv("labels.csv", ["sample,mz,label", ...[...new Map(decisions)].map((pair) => pair.join(","))]);
}

function downloadMasses() {
  if (!data.clusters) return;
  const decided = new Map(decisions);
  const lines = data.clusters.mz.map((mz, cluster) => {
    const { good, bad, label } = judged(cluster, decided);
    return [mz, label, good, bad, data.clusters.size].join(",");
  });
  downloadCsv("confirmed.csv", ["mz,label,good,bad,spectra", ...lines]);
}

function act(key) {
  load();
  const actions = {
    u: undo,
    d: downloadLabels,
    m: downloadMasses,
    arrowleft: () => show(current - 1),
    arrowright: () => show(current + 1),
  };
  if (key in VERDICTS) decide(VERDICTS[key]);
  else actions[key]?.();
}

document.addEventListener("keydown", (event) => {
  // A held key would decide calls unseen, and Ctrl-R is the browser's.
  if (!event.repeat && !event.ctrlKey && !event.metaKey && !event.altKey) act(event.key.toLowerCase());
});
document.querySelectorAll("[data-key]").forEach((button) => {
  button.onclick = () => act(button.dataset.key);
});
load();
show(nextOpen(-1));
document.body.dataset.ready = "true";
