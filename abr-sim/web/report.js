// The charts of report.html. A run overlays its connections, or its ports; a comparison overlays the
// algorithms for one connection and one port. Users' names reach the page only as text, never as markup.

/**
 * The data, as src/output/report/curves.rs writes it.
 * @typedef {number[]} Curve Alternating times in ms and values, then the time at which it ends.
 * @typedef {{name: string, fairRate: number | null, isShown: boolean, curves: Curve[]}} Subject
 * @typedef {{title: string, unit: string, kind: string, leastTop: number, subjects: Subject[],
 *   lead: number, note: string | null}} Quantity
 * @typedef {{algorithms: string[], end: number, quantities: Quantity[], palette: number[][],
 *   dashes: number[][]}} Curves
 */
/** @typedef {{stroke: string, dash: number[]}} Style */

/** @type {Style} */
const FAIR_STYLE = { stroke: "#1c2430", dash: [6, 6] };
const HEIGHT = 240;
/** A line that crosses its chart this many times is drawn thin and faint, or it would hide the others. */
const DENSE_TRAVEL = 40;

/**
 * @template {Element} T
 * @param {ParentNode} parent
 * @param {string} selector
 * @param {new () => T} type
 * @returns {T}
 */
function find(parent, selector, type) {
  const found = parent.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page has no ${selector}`);
  return found;
}

/** @param {string} selector @param {ParentNode} parent */
const element = (selector, parent = document) => find(parent, selector, HTMLElement);

/** @param {string} template */
const instantiate = (template) =>
  element("*", document.importNode(find(document, template, HTMLTemplateElement).content, true));

/** @param {number} value @param {number} digits */
const format = (value, digits) => String(Number.isInteger(value) ? value : Number(value.toPrecision(digits)));

/** @type {Curves} */
const report = JSON.parse(element("#curves").textContent);
const isComparison = report.algorithms.length > 0;
const end = report.end || 1;
const narrowestView = end * 1e-6;
let view = { min: 0, max: end };
/** @type {Chart[]} */
const charts = [];

/**
 * Puts curves on one list of times, as uPlot needs. No point is dropped, so every spike is drawn.
 * @param {Curve[]} curves
 * @returns {[number[], ...(number | null)[][]]}
 */
function align(curves) {
  const starts = curves.map((curve) => {
    // Changes at one instant are moved apart, or only the last would be seen.
    let last = -Infinity;
    return curve.filter((_, at) => at % 2 === 0).map((time) => (last = Math.max(time, last + end * 1e-12)));
  });
  const times = [...new Set([0, end, ...starts.flat()])].sort((a, b) => a - b);
  const columns = starts.map((own, index) => {
    let at = -1;
    return times.map((time) => {
      while (at + 2 < own.length && own[at + 1] <= time) at++;
      return at < 0 || time > own[own.length - 1] ? null : curves[index][2 * at + 1];
    });
  });
  return [times, ...columns];
}

/** The index of the point whose values hold at `time`. @param {uPlot} plot @param {number} time */
function indexAt(plot, time) {
  const nearest = plot.valToIdx(time);
  return plot.data[0][nearest] > time ? Math.max(nearest - 1, 0) : nearest;
}

/**
 * A line's highest value between two indexes, and how far it moves up and down there.
 * @param {ArrayLike<number | null | undefined>} values @param {number} first @param {number} last
 */
function measure(values, first, last) {
  let [peak, travel] = [values[first] ?? 0, 0];
  for (let at = first + 1; at <= last; at++) {
    peak = Math.max(peak, values[at] ?? 0);
    travel += Math.abs((values[at] ?? 0) - (values[at - 1] ?? 0));
  }
  return { peak, travel };
}

/** @param {string} name @param {Style} style */
function legendRow(name, { stroke, dash }) {
  const row = instantiate("#legend-row");
  row.title = element("span", row).textContent = name;
  Object.assign(find(row, "path", SVGElement).style, { stroke, strokeDasharray: dash.join(" ") });
  return { row, box: find(row, "input", HTMLInputElement), value: element("output", row) };
}

class Chart {
  /** @param {Quantity} quantity @param {HTMLElement} figure */
  constructor(quantity, figure) {
    this.quantity = quantity;
    this.figure = figure;
    /** What the lines stand for. Charts that agree on it switch their lines together. */
    this.overlay = isComparison ? "algorithm" : quantity.kind;
    /** @type {number[]} */
    this.fairRates = [];
    this.top = 1;

    const names = isComparison ? report.algorithms : quantity.subjects.map((subject) => subject.name);
    const styles = names.map((_, index) => ({
      stroke: `rgb(${report.palette[index % report.palette.length].join(" ")})`,
      dash: report.dashes[index % report.dashes.length],
    }));
    this.rows = names.map((name, index) => legendRow(name, styles[index]));
    this.rows.forEach(({ row, box }, index) => {
      box.checked = isComparison || quantity.subjects[index].isShown;
      box.onchange = () => this.switchLines(this.rows.map((row) => row.box.checked));
      row.onmouseenter = row.onmouseleave = () => this.draw();
      element(".lines", figure).append(row);
    });
    element(".all", figure).onclick = () => this.switchLines(names.map(() => true));
    element(".none", figure).onclick = () => this.switchLines(names.map(() => false));

    this.picker = find(figure, "select", HTMLSelectElement);
    this.picker.append(...quantity.subjects.map((subject) => new Option(subject.name)));
    this.picker.selectedIndex = quantity.lead;
    this.picker.onchange = () => {
      for (const chart of charts.filter((chart) => chart.quantity.kind === quantity.kind)) {
        chart.picker.selectedIndex = this.picker.selectedIndex;
        chart.update();
      }
    };

    const holder = element(".plot", figure);
    this.plot = new uPlot(this.options(styles, holder.clientWidth), align(names.map(() => [end])), holder);
    new ResizeObserver(() => this.plot.setSize({ width: holder.clientWidth, height: HEIGHT })).observe(holder);
    this.update();
  }

  /** @param {Style[]} styles @param {number} width @returns {uPlot.Options} */
  options(styles, width) {
    /** @type {uPlot.Axis} */
    const axis = { stroke: "#566070", grid: { stroke: "#eceef1", width: 1 }, ticks: { stroke: "#d9dde3", width: 1 } };
    const lines = styles.map(({ stroke, dash }) => ({
      stroke,
      dash: dash.map((length) => length * devicePixelRatio),
      paths: uPlot.paths.stepped?.({ align: 1 }),
      points: { show: false },
    }));
    return {
      width,
      height: HEIGHT,
      padding: [10, 30, 0, 0],
      legend: { show: false },
      // The charts share one view, so uPlot only reports a drag and leaves the zooming to showTimes.
      cursor: {
        y: false,
        points: { show: false },
        sync: { key: "time" },
        drag: { dist: 3, setScale: false },
        bind: { dblclick: () => () => (showTimes(0, end), null) },
      },
      scales: { x: { time: false }, y: { range: () => [0, this.top] } },
      axes: [
        { ...axis, size: 32, space: 100, values: (_, ticks) => ticks.map((time) => `${format(time, 10)} ms`) },
        { ...axis, size: 70, values: (_, ticks) => ticks.map((value) => format(value, 6)) },
      ],
      series: [{}, ...lines],
      hooks: {
        draw: [(plot) => this.drawFairRates(plot)],
        setCursor: [(plot) => this.showValues(plot)],
        setSelect: [zoomToSelection],
      },
    };
  }

  /** Draws the present view, with the y axis above every value in it, even one that began earlier. */
  draw() {
    const { plot } = this;
    const [first, last] = [view.min, view.max].map((time) => indexAt(plot, time));
    const lines = this.rows.map(({ box }, line) => measure(box.checked ? plot.data[line + 1] : [], first, last));
    this.top = 1.05 * Math.max(this.quantity.leastTop, ...this.fairRates, ...lines.map(({ peak }) => peak)) || 1;
    const pointed = this.rows.findIndex(({ row, box }) => box.checked && row.matches(":hover"));
    lines.forEach(({ travel }, line) => {
      const isDense = travel > DENSE_TRAVEL * this.top;
      const alpha = pointed < 0 ? (isDense ? 0.6 : 1) : line === pointed ? 1 : 0.12;
      Object.assign(plot.series[line + 1], { alpha, width: isDense ? 1.25 : 2 });
    });
    plot.setScale("x", { ...view });
  }

  /** @param {uPlot} plot */
  drawFairRates(plot) {
    const { ctx: canvas, bbox: area } = plot;
    canvas.save();
    canvas.strokeStyle = FAIR_STYLE.stroke;
    canvas.lineWidth = devicePixelRatio;
    canvas.setLineDash(FAIR_STYLE.dash.map((length) => length * devicePixelRatio));
    canvas.beginPath();
    for (const y of this.fairRates.map((rate) => plot.valToPos(rate, "y", true))) {
      canvas.moveTo(area.left, y);
      canvas.lineTo(area.left + area.width, y);
    }
    canvas.stroke();
    canvas.restore();
  }

  /** @param {uPlot} plot */
  showValues(plot) {
    const left = plot.cursor.left ?? -1;
    const time = left < 0 ? null : plot.posToVal(left, "x");
    element("#cursor").textContent = time === null ? "" : `at ${formatTime(time)} ms`;
    this.rows.forEach(({ box, value }, line) => {
      const number = plot.data[line + 1][indexAt(plot, time ?? 0)];
      const text = typeof number === "number" ? format(number, 5) : "-";
      value.textContent = time !== null && box.checked ? text : "";
    });
  }

  /** @param {boolean[]} shown */
  switchLines(shown) {
    for (const chart of charts.filter((chart) => chart.overlay === this.overlay)) {
      chart.rows.forEach(({ box }, line) => (box.checked = shown[line]));
      chart.update();
    }
  }

  /** Draws what the picker and the boxes now ask for. */
  update() {
    const all = this.quantity.subjects;
    const subjects = isComparison ? [all[this.picker.selectedIndex]] : all;
    const shown = subjects.filter((_, line) => isComparison || this.rows[line].box.checked);
    /** @type {Map<number, string[]>} */
    const owners = new Map();
    for (const { name, fairRate } of shown) {
      if (fairRate === null) continue;
      const rate = Number(format(fairRate, 5));
      owners.set(rate, [...(owners.get(rate) ?? []), name]);
    }
    this.fairRates = [...owners.keys()];
    const levels = [...owners].map(([rate, names]) => {
      const { row, value } = legendRow(`fair rate of ${names.join(", ")}`, FAIR_STYLE);
      value.textContent = format(rate, 5);
      return row;
    });
    element(".levels", this.figure).replaceChildren(...levels);
    this.plot.setData(align(subjects.flatMap((subject) => subject.curves)), false);
    this.rows.forEach(({ box }, line) => this.plot.setSeries(line + 1, { show: box.checked }));
    this.draw();
  }
}

/** A time, rounded to about a thousandth of the view's width. @param {number} time */
function formatTime(time) {
  const decimals = Math.max(0, Math.ceil(3 - Math.log10(view.max - view.min)));
  return String(Number(time.toFixed(decimals)));
}

/** Shows this stretch of time on every chart, or the nearest that the run has. @param {number} from @param {number} to */
function showTimes(from, to) {
  const width = Math.min(Math.max(to - from, narrowestView), end);
  const min = Math.min(Math.max(from, 0), end - width);
  view = { min, max: min + width };
  charts.forEach((chart) => chart.draw());
  element("#view").textContent = `showing ${formatTime(view.min)} to ${formatTime(view.max)} ms`;
  element("#earlier").toggleAttribute("disabled", view.min <= 0);
  element("#later").toggleAttribute("disabled", view.max >= end - 1e-6 * width);
  for (const button of ["#zoom-out", "#whole"]) element(button).toggleAttribute("disabled", width >= end);
}

/** @param {uPlot} plot */
function zoomToSelection(plot) {
  const { left, width } = plot.select;
  if (width > 0) showTimes(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
  charts.forEach((chart) => chart.plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false));
}

/** Makes a button move each end of the view. @param {string} button @param {number} from @param {number} to in widths */
function moveView(button, from, to) {
  element(button).onclick = () => {
    const width = view.max - view.min;
    showTimes(view.min + from * width, view.max + to * width);
  };
}

for (const quantity of report.quantities) {
  const figure = instantiate("#chart");
  element("#charts").append(figure);
  element("h3", figure).textContent = `${quantity.title} (${quantity.unit})`;
  element("figcaption span", figure).textContent = quantity.kind;
  element(".note", figure).textContent = quantity.note;
  const isEmpty = quantity.subjects.length === 0;
  element("figcaption label", figure).hidden = isEmpty || !isComparison;
  element(".legend", figure).hidden = isEmpty;
  if (!isEmpty) charts.push(new Chart(quantity, figure));
}
if (charts.length === 0) {
  document.querySelectorAll("#charts > header > :not(h2), #charts > .note").forEach((part) => part.setAttribute("hidden", ""));
}
moveView("#earlier", -0.5, -0.5);
moveView("#later", 0.5, 0.5);
moveView("#zoom-in", 0.25, -0.25);
moveView("#zoom-out", -0.5, 0.5);
element("#whole").onclick = () => showTimes(0, end);
showTimes(0, end);

// A wide drawing shrinks to fit only while its labels can still be read; past that it scrolls.
const drawing = find(document, "#topology svg", SVGSVGElement);
drawing.style.minWidth = `${0.65 * drawing.width.baseVal.value}px`;
