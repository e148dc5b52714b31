// Ties the report's parts together.
"use strict";

const DOUBLE_CLICK = 320; // ms

// A click on a point leads to its cluster or its spectrum. `cluster` gives the one to mark there.
function followClicks(plot, cluster = () => undefined) {
  const follow = (point) => {
    const { chart } = plot;
    const series = chart.series[point.curveNumber - Boolean(chart.image)];
    if (series?.clusters?.length) return showCluster(series.clusters[point.pointIndex]);
    const view = series ? (series.spectrum ?? series.spectra?.[point.pointIndex]) : chart.lanes?.[Math.round(point.y)];
    if (spectra && (view ?? null) !== null) openSpectrum(view, cluster());
  };
  // A double click begins as a single one, so that has to wait.
  let waiting;
  plot.on("plotly_click", ({ points: [point], event }) => {
    clearTimeout(waiting);
    if (event.detail < 2) waiting = setTimeout(follow, DOUBLE_CLICK, point);
  });
  plot.on("plotly_doubleclick", () => clearTimeout(waiting));
}

async function drawChart(plot, chart) {
  if (plot.chart || plot.parentElement.hidden) return;
  await draw(plot, chart);
  followClicks(plot);
  if (chart.name === "mean_spectra") fitToZoom(plot, 0);
  if (chart.name === "pipeline_peaks") fitToZoom(plot, Infinity);
  if (chart.lane_names) nameLanesOnZoom(plot);
  plot.dataset.drawn = "true";
}

// The charts of a section that share a menu take turns in one place.
function startMenus(plots) {
  const menus = new Map();
  for (const [plot, { menu, choice, title }] of plots) {
    if (!menu) continue;
    const key = `${plot.closest("section").id} ${menu}`;
    if (!menus.has(key)) menus.set(key, { menu, figures: [], options: [] });
    menus.get(key).figures.push(plot.parentElement);
    menus.get(key).options.push(new Option(choice || title));
  }
  for (const { menu, figures, options } of menus.values()) {
    if (figures.length < 2) continue;
    const [label, select] = [element("label", `${menu} `, "menu"), element("select")];
    select.append(...options);
    label.append(select);
    figures[0].after(...figures.slice(1));
    const show = () => {
      figures.forEach((figure, index) => (figure.hidden = index !== select.selectedIndex));
      const figure = figures[select.selectedIndex];
      const plot = figure.querySelector(".chart");
      figure.prepend(label);
      if (plot.chart) Plotly.Plots.resize(plot); // the window may have changed meanwhile
    };
    select.onchange = () => (show(), select.focus({ preventScroll: true }));
    show();
  }
}

// Each is drawn when it comes near the window, so that the page opens at once.
function startCharts() {
  const charts = data.sections.flatMap((section) => section.charts);
  const plots = new Map([...document.querySelectorAll("[data-chart]")].map((plot, index) => [plot, charts[index]]));
  startMenus(plots);
  const observer = new IntersectionObserver(
    (entries) => entries.forEach(({ isIntersecting, target }) => isIntersecting && drawChart(target, plots.get(target))),
    { rootMargin: "200px" },
  );
  for (const [plot, chart] of plots) {
    const lanes = chart.lanes?.length ?? 0;
    if (lanes) plot.style.height = `${Math.min(Math.max(100 + 18 * lanes, 250), 600)}px`;
    if (chart.image?.signed) plot.style.height = `${Math.min(Math.max(220 + 14 * chart.y_ticks.length, 480), 860)}px`;
    observer.observe(plot);
  }
  addEventListener("beforeprint", () => plots.forEach((chart, plot) => drawChart(plot, chart)));
}

// The steps' own tables. A row that has a cluster's number leads to that cluster.
function startListings({ listings = [] }, section) {
  listings.forEach(({ name, columns }, index) => {
    const numbers = columns.find(({ title }) => title === "cluster")?.values;
    const choose = numbers && ((row) => (list.mark(row), showCluster(numbers[row])));
    const list = new Listing(`listing-${section + 1}-${index + 1}`, columns, [...columns[0].cells.keys()], [], choose, name);
  });
}

async function start() {
  data.sections.forEach(startListings);
  document.querySelectorAll("table[data-name]").forEach(makeSavable);
  for (const link of document.querySelectorAll("[data-cluster], [data-spectrum]")) {
    const { cluster, spectrum } = link.dataset;
    link.onclick = () => (cluster ? showCluster(Number(cluster)) : openSpectrum(Number(spectrum)));
  }
  if (spectra) startSpectra();
  if (clusters) await startClusters();
  startCharts();
  document.body.dataset.ready = "true";
}

start();
