// Tables that sort, filter and save themselves.
"use strict";

const MASS_TOLERANCE = 0.003;

// As files/cells.py does, so that no name runs as a formula in a spreadsheet.
function csvCell(value) {
  const text = String(value ?? "");
  const harmless = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+|%)?$|^[-+]$/i.test(text);
  const safe = harmless ? text : text.replace(/(^|;)(?='*([-+=@\t\r]|# ))/g, "$1'");
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function saveTable(name, rows) {
  downloadCsv(`${name}.csv`, rows.map((row) => row.map(csvCell).join(",")));
}

function makeSavable(table) {
  const rows = () => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent));
  const links = element("div", "", "saving");
  links.append(button("Save as CSV", () => saveTable(table.dataset.name, rows())));
  table.parentElement.after(links);
}

// An interval of fold changes as a bar on a log scale, from 1/8 to 8.
function intervalBar(low, high) {
  const place = (ratio) => 50 + (50 * Math.max(-3, Math.min(3, Math.log2(ratio)))) / 3;
  const [left, right] = [place(low ?? 0), place(high ?? Infinity)];
  const [scale, bar] = [element("span", "", "interval"), element("span")];
  Object.assign(bar.style, { left: `${left}%`, width: `${right - left}%` });
  scale.append(bar);
  return scale;
}

// The table in the element `id`. `notable` marks the rows that it shows at first. Without
// `onChoose`, its rows lead nowhere.
class Listing {
  constructor(id, columns, order, notable, onChoose, name = id) {
    const box = document.getElementById(id);
    Object.assign(this, { columns, order, notable, onChoose, rows: [] });
    [this.list, this.body, this.only, this.search, this.count] = [".scroll", "tbody", "[type=checkbox]", "[type=search]", ".count"].map(
      (selector) => box.querySelector(selector),
    );
    box.classList.toggle("choosing", Boolean(onChoose));
    this.headings = [...box.querySelectorAll("th")];
    this.headings.forEach((heading, place) => (heading.onclick = () => this.sort(place)));
    this.only.checked = notable.some(Boolean);
    this.only.parentElement.hidden = !this.only.checked;
    this.only.onchange = this.search.oninput = () => this.fill();
    box.querySelector(".save").onclick = () => saveTable(name, this.values());
    this.list.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
      if (!onChoose || step === undefined || event.target !== this.list) return;
      event.preventDefault();
      const next = this.beside(step);
      if (next !== undefined) onChoose(next);
    };
    this.fill();
  }

  beside(step) {
    return this.shown[Math.max(this.shown.indexOf(this.chosen) + step, 0)];
  }

  row(index) {
    if (this.rows[index]) return this.rows[index];
    const row = element("tr", "", this.notable[index] ? "notable" : "");
    for (const { cells, values, upper, wraps } of this.columns) {
      const cell = row.appendChild(element("td", cells[index], wraps ? "wraps" : ""));
      if (upper && cells[index]) cell.prepend(intervalBar(values[index], upper[index]));
    }
    row.onclick = () => this.onChoose?.(index);
    return (this.rows[index] = row);
  }

  // A search looks through all rows. A number also finds the masses near it.
  fill() {
    const words = this.search.value.trim().toLowerCase();
    const [mass, mz] = [Number(words.replace(/^m\/?z/, "").replace(",", ".")), this.columns.find(({ title }) => /^m\/?z$/.test(title))];
    const near = (index) => mz && Math.abs(mz.values[index] - mass) <= MASS_TOLERANCE * mass;
    const found = (index) => near(index) || this.columns.some(({ cells }) => cells[index].toLowerCase().includes(words));
    this.shown = this.order.filter((index) => (words ? found(index) : !this.only.checked || this.notable[index]));
    this.body.replaceChildren(...this.shown.map((index) => this.row(index)));
    this.count.textContent = `${this.shown.length} of ${this.order.length} rows`;
  }

  sort(place) {
    const values = this.columns[place].values;
    const direction = this.headings[place].ariaSort === "ascending" ? "descending" : "ascending";
    const sign = direction === "ascending" ? 1 : -1;
    this.order = [...values.keys()].sort((a, b) => {
      const [first, second] = [values[a], values[b]];
      if (first === null || second === null) return (first === null) - (second === null);
      return sign * ((first > second) - (first < second));
    });
    this.headings.forEach((heading, index) => (heading.ariaSort = index === place ? direction : null));
    this.fill();
  }

  mark(index) {
    if (!this.shown.includes(index)) {
      [this.search.value, this.only.checked] = ["", this.only.checked && Boolean(this.notable[index])];
      this.fill();
    }
    if (this.chosen !== undefined) this.row(this.chosen).ariaSelected = "false";
    const row = this.row((this.chosen = index));
    row.ariaSelected = "true";
    const [top, height, head] = [row.offsetTop, row.offsetHeight, this.headings[0].offsetHeight];
    this.list.scrollTop = Math.max(Math.min(this.list.scrollTop, top - head), top + height - this.list.clientHeight);
  }

  // The rows on show, with their numbers in full. Format 1 has those only for sorting.
  values() {
    const columns = this.columns.flatMap(({ title, cells, values, upper }) => {
      if (upper) return [[`${title} from`, values], [`${title} to`, upper]];
      return [[title, data.format > 1 ? values : cells]];
    });
    return [columns.map(([title]) => title), ...this.shown.map((index) => columns.map(([, values]) => values[index]))];
  }
}
