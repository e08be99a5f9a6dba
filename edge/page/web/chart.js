// Charts as SVG, for the live page and the report. Text only ever reaches textContent.
//
// A series has x and y, in which a null breaks a line, and a colour. It may have: `width` and `dash` for
// a line; `mark` ("dot" or "tick") with `size` and `label`; `bar`, a width in x, with `captions`, and
// `faint`; `name`, for the legend; and `right`, for a second axis. An axis may have a `title`, a
// `range`, `fromZero`, and `ticks` as [value, text]. With `zoom`, dragging selects a span of x.
const CHART_MARGIN = { left: 52, right: 12, top: 10, bottom: 36, legend: 18 };
const charts = new WeakMap();
const chartResizes = new ResizeObserver((entries) => entries.forEach(({ target }) => drawChart(target)));

function svgNode(parent, tag, attributes, text) {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return node;
}

function chartRange(axis, columns) {
  if (axis.range) return axis.range;
  let [low, high] = axis.fromZero ? [0, 0] : [Infinity, -Infinity];
  for (const column of columns) for (const value of column) if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (!(low < high)) return Number.isFinite(low) ? [low - !axis.fromZero, low + 1] : [0, 1];
  const room = 0.05 * (high - low);
  return [axis.fromZero && low === 0 ? 0 : low - room, high + room];
}

// At 1, 2 or 5 times a power of ten.
function roundTicks(range, most) {
  const [low, high] = [Math.min(...range), Math.max(...range)];
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((times) => times * power * most >= high - low);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(9))).map((value) => [value, value]);
}

const scaleOf = ([low, high], from, to) => Object.assign(
  (value) => Math.round(10 * (from + (to - from) * (value - low) / (high - low))) / 10,
  { range: [low, high], invert: (at) => low + (high - low) * (at - from) / (to - from) });

function drawSeries(group, series, x, y) {
  const { colour, mark, size = 8, bar } = series;
  const points = series.y.map((value, k) => (value === null ? null : [x(series.x[k]), y(value)]));
  const path = (d, style) => d && svgNode(group, "path", { d, fill: "none", stroke: colour, ...style });
  const each = (piece) => points.map((point, k) => (point ? piece(point, k) : "")).join("");
  if (series.width) path(each((point, k) => (points[k - 1] ? "L" : "M") + point), { "stroke-width": series.width, "stroke-dasharray": series.dash ?? "none" });
  if (mark === "dot") path(each((point) => `M${point}h0`), { "stroke-width": size, "stroke-linecap": "round" });
  if (mark === "tick") path(each(([left, top]) => `M${left},${top - size / 2}v${size}`), { "stroke-width": 1.5 });
  if (bar) path(each(([left, top]) => `M${left},${y(0)}V${top}`), { "stroke-width": Math.abs(x(bar) - x(0)), opacity: series.faint ? 0.35 : 1 });
  points.forEach((point, k) => {
    if (point && series.label) svgNode(group, "text", { x: point[0] + 6, y: point[1] + 4 }, series.label);
    if (point && series.captions) svgNode(group, "text", { x: point[0], y: Math.max(point[1] - 4, y(y.range[1]) + 11), "text-anchor": "middle" }, series.captions[k]);
  });
}

function drawAxes(svg, options, x, y, right, { left, top, end, bottom }) {
  const grid = (d) => svgNode(svg, "path", { d, stroke: "#e6e9ee" });
  const text = (words, at, anchor, more) => svgNode(svg, "text", { x: at[0], y: at[1], "text-anchor": anchor, ...more }, words);
  const thinned = (ticks, most) => ticks.filter((_, k) => k % Math.ceil(ticks.length / most) === 0);
  for (const [value, words] of thinned(options.x.ticks ?? roundTicks(x.range, (end - left) / 60), (end - left) / 20)) {
    if (!options.x.ticks) grid(`M${x(value)},${top}V${bottom}`);
    text(words, [x(value), bottom + 14], "middle");
  }
  for (const [value, words] of thinned(options.y.ticks ?? roundTicks(y.range, (bottom - top) / 25), (bottom - top) / 11)) {
    if (!options.y.ticks) grid(`M${left},${y(value)}H${end}`);
    text(words, [left - 5, y(value) + 4], "end");
  }
  for (const [value, words] of right ? roundTicks(right.range, (bottom - top) / 25) : []) text(words, [end + 5, right(value) + 4], "start");
  text(options.x.title, [(left + end) / 2, bottom + 30], "middle");
  text(options.y.title, [-(top + bottom) / 2, 11], "middle", { transform: "rotate(-90)" });
}

// Returns how high it is.
function drawLegend(svg, series, left, end) {
  let [at, height] = [end, 0];
  for (const { name, colour, dash } of series.filter((one) => one.name)) {
    const width = 30 + 6.5 * name.length;
    if (at + width > end) [at, height] = [left, height + CHART_MARGIN.legend];
    svgNode(svg, "path", { d: `M${at},${height - 8}h18`, stroke: colour, "stroke-width": 2, "stroke-dasharray": dash ?? "none" });
    svgNode(svg, "text", { x: at + 22, y: height - 4 }, name);
    at += width;
  }
  return height;
}

function followPointer(box, svg, x, y, frame) {
  const state = charts.get(box);
  const readout = svgNode(svg, "text", { x: frame.end - 4, y: frame.top + 11, "text-anchor": "end" });
  const chosen = svgNode(svg, "rect", { y: frame.top, height: frame.bottom - frame.top, width: 0, fill: "#0003" });
  const place = (event) => Math.min(Math.max(event.clientX - svg.getBoundingClientRect().left, frame.left), frame.end);
  let from = null;
  svg.onpointerdown = (event) => { from = place(event); };
  svg.onpointerleave = () => { from = null; readout.textContent = ""; chosen.setAttribute("width", 0); };
  svg.onpointermove = (event) => {
    readout.textContent = `${x.invert(place(event)).toPrecision(6)}, ${y.invert(event.clientY - svg.getBoundingClientRect().top).toPrecision(3)}`;
    if (from === null) return;
    chosen.setAttribute("x", Math.min(from, place(event)));
    chosen.setAttribute("width", Math.abs(from - place(event)));
  };
  svg.onpointerup = (event) => {
    const dragged = from !== null && Math.abs(from - place(event)) > 5;
    state.span = dragged ? [from, place(event)].sort((a, b) => a - b).map(x.invert) : null;
    drawChart(box);
  };
}

function drawChart(box) {
  const { series, options, span } = charts.get(box);
  const [width, height] = [box.clientWidth, box.clientHeight];
  if (!width) return;  // it is hidden, and is drawn when it gets a size
  box.replaceChildren();
  const svg = svgNode(box, "svg", { width, height, role: "img", "aria-label": `${options.y.title} against ${options.x.title}`, "font-size": 11, fill: "#4a5668" });
  const [lefts, rights] = [series.filter((one) => !one.right), series.filter((one) => one.right)];
  const [left, end] = [CHART_MARGIN.left, width - (rights.length ? CHART_MARGIN.left : CHART_MARGIN.right)];
  const frame = { left, end, top: CHART_MARGIN.top + drawLegend(svg, series, left, end), bottom: height - CHART_MARGIN.bottom };
  const upward = (axis, own) => scaleOf(chartRange(axis, own.map((one) => one.y)), frame.bottom, frame.top);
  const x = scaleOf(span ?? chartRange(options.x, series.map((one) => one.x)), left, end);
  const [y, right] = [upward(options.y, lefts), rights.length ? upward({ fromZero: true }, rights) : null];
  drawAxes(svg, options, x, y, right, frame);
  const inside = { x: left, y: frame.top, width: end - left, height: frame.bottom - frame.top };
  const clipped = svgNode(svg, "svg", { ...inside, viewBox: Object.values(inside).join(" ") });
  for (const one of series) drawSeries(svgNode(clipped, "g", { class: "series" }), one, x, one.right ? right : y);
  for (const at of options.rules ?? []) svgNode(clipped, "path", { d: `M${x(at)},${frame.top}V${frame.bottom}`, stroke: "#b3261e" });
  if (options.zoom) followPointer(box, svg, x, y, frame);
}

function chart(place, series, options) {
  const box = typeof place === "string" ? document.getElementById(place) : place;
  if (!charts.has(box)) chartResizes.observe(box);
  charts.set(box, { series, options, span: null });
  drawChart(box);
}
