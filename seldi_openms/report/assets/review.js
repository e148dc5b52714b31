// Shows one call at a time, and keeps the decisions in the browser's storage.
"use strict";

const KEY = `seldi-openms review 2 ${data.run}`;
const EARLIER_KEY = `seldi-openms review 1 ${data.study}`;
const VERDICTS = { c: "confirmed", r: "rejected", i: "indeterminate" };
// A call's CSV cells, its verdict and its cluster, oldest first. A later one replaces an earlier one.
let decisions = [];
let earlier = [];
let current;
// After the last open call, a further key must not change that call.
let ended = false;

// Read before every change, so that a second tab does not write over the first.
function load() {
  try {
    if (document.getElementById("unsaved").hidden) decisions = JSON.parse(localStorage.getItem(KEY)) ?? [];
    earlier = JSON.parse(localStorage.getItem(EARLIER_KEY)) ?? [];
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

// By cluster, the verdicts of all pages.
function byCluster() {
  const given = new Map(data.clusters?.numbers.map((number) => [number, []]));
  for (const [, verdict, cluster] of new Map(decisions.map((one) => [one[0], one])).values()) given.get(cluster)?.push(verdict);
  return given;
}

// A cluster is rejected once too few of its spectra are left to reach the share of good ones.
function judged(given) {
  const { size, needed } = data.clusters;
  const [good, bad] = [VERDICTS.c, VERDICTS.r].map((name) => given.filter((one) => one === name).length);
  const label = good >= needed ? VERDICTS.c : size - bad < needed ? VERDICTS.r : VERDICTS.i;
  return { good, bad, label };
}

function openCalls() {
  const [decided, given] = [new Map(decisions), byCluster()];
  return data.calls.map(({ row, cluster }) => !decided.has(row) && (!data.clusters || judged(given.get(cluster)).label === VERDICTS.i));
}

function clusterText() {
  const { numbers, mz, needed } = data.clusters;
  const all = [...byCluster().values()].map(judged);
  const cluster = numbers.indexOf(data.calls[current].cluster);
  const count = (name) => all.filter(({ label }) => label === name).length;
  return (
    `The cluster at m/z ${mz[cluster].toFixed(1)} has ${all[cluster].good} of the ${needed} good spectra that it needs. ` +
    `Clusters so far: ${count(VERDICTS.c)} accepted, ${count(VERDICTS.r)} rejected.`
  );
}

// Shows the first open call after `index`, around the end; or `index` if all are decided.
function showNext(index) {
  const open = openCalls();
  const next = open.includes(true, index + 1) ? open.indexOf(true, index + 1) : open.indexOf(true);
  show(next < 0 ? index : next);
  ended = next < 0;
}

function show(index) {
  ended = false;
  current = Math.min(Math.max(index, 0), data.calls.length - 1);
  const [call, decided] = [data.calls[current], new Map(decisions)];
  const verdict = decided.has(call.row) ? `: ${decided.get(call.row)}` : "";
  document.getElementById("place").textContent =
    `Call ${current + 1} of ${data.calls.length}, at m/z ${call.mz.toFixed(1)}${verdict}`;
  const counts = Object.values(VERDICTS).map(
    (name) => `${[...decided.values()].filter((given) => given === name).length} ${name}`,
  );
  const done = !openCalls().includes(true);
  if (data.clusters) document.getElementById("cluster").textContent = clusterText();
  document.getElementById("tally").textContent =
    `${counts.join(", ")}.${done ? " All are decided: download the labels, or go back to change one." : ""}`;
  const line = { color: "#d55e00", width: 1.5, dash: "dash" };
  const shapes = [{ type: "line", x0: call.mz, x1: call.mz, y0: 0, y1: 1, yref: "paper", line }];
  for (const [name, colour] of [["raw", "#555"], ["processed", "#0072b2"]]) {
    const series = [{ x: call.axis, y: call[name], style: "line", colour }];
    const xaxis = { ...axis(MZ), range: [0.98 * call.mz, 1.02 * call.mz] };
    draw(name, { name, series, x_label: MZ, y_label: INTENSITY }, { shapes, xaxis });
  }
}

function decide(verdict) {
  if (ended) return;
  const { row, cluster } = data.calls[current];
  decisions.push([row, verdict, cluster]);
  save();
  showNext(current);
}

// Only on this page, since another page's call could not be shown.
function undo() {
  const places = new Map(data.calls.map(({ row }, index) => [row, index]));
  const last = decisions.findLastIndex(([row]) => places.has(row));
  if (last < 0) return;
  const [[row]] = decisions.splice(last, 1);
  save();
  show(places.get(row));
}

function adopt() {
  const [old, decided] = [new Map(earlier), new Map(decisions)];
  for (const { row, cluster } of data.calls) {
    if (old.has(row) && !decided.has(row)) decisions.push([row, old.get(row), cluster]);
  }
  save();
  showNext(-1);
}

function downloadLabels(name, given) {
  downloadCsv(name, ["sample,mz,label", ...[...new Map(given)].map((pair) => pair.join(","))]);
}

function downloadMasses() {
  if (!data.clusters) return;
  const lines = [...byCluster().values()].map((given, index) => {
    const { good, bad, label } = judged(given);
    return [data.clusters.mz[index], label, good, bad, data.clusters.size].join(",");
  });
  downloadCsv("confirmed.csv", ["mz,label,good,bad,spectra", ...lines]);
}

function act(key) {
  load();
  const actions = {
    u: undo,
    d: () => downloadLabels("labels.csv", decisions),
    m: downloadMasses,
    adopt,
    earlier: () => downloadLabels("earlier-labels.csv", earlier),
    arrowleft: () => show(current - (ended ? 0 : 1)),
    arrowright: () => show(current + 1),
  };
  if (key in VERDICTS) decide(VERDICTS[key]);
  else actions[key]?.();
}

// A held key or a double click would decide calls unseen, and Ctrl-R is the browser's.
document.addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter") event.preventDefault();
  if (!event.repeat && !event.ctrlKey && !event.metaKey && !event.altKey) act(event.key.toLowerCase());
});
document.querySelectorAll("[data-key]").forEach((button) => {
  button.onclick = ({ detail }) => (detail < 2 || !(button.dataset.key in VERDICTS)) && act(button.dataset.key);
});
load();
document.getElementById("earlier").hidden = !earlier.length;
document.querySelector("#earlier span").textContent = new Map(earlier).size;
showNext(-1);
document.body.dataset.ready = "true";
