// Drawing that the live page and the report share. Names only ever reach textContent:
// Plotly reads markup in its labels, so it is given unit numbers and fixed words alone.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294",
  "#8c510a", "#1a1a1a", "#a6a600", "#e7298a", "#5ab4ac"];
const colour = (index) => COLOURS[index % COLOURS.length];

function plot(id, traces, xTitle, yTitle, layout = {}, interactive = false) {
  const axis = (text, own) => ({ title: { text, standoff: 4 }, zeroline: false, automargin: true, ...own });
  Plotly.react(id, traces, {
    margin: { l: 10, r: 8, t: 4, b: 10 }, showlegend: false, font: { size: 11 }, ...layout,
    xaxis: axis(xTitle, layout.xaxis), yaxis: axis(yTitle, layout.yaxis),
  }, { staticPlot: !interactive, responsive: true, displayModeBar: false });
}

const line = (x, y, color, width = 1.5) => ({ x, y, mode: "lines", line: { color, width } });
const sampled = (s, color, width) => ({ ...line(undefined, s.values, color, width), x0: s.start, dx: s.step });
const dots = (x, y, color) => ({ x, y, mode: "markers", marker: { color, size: 8 } });

function drawSignal(id, signal, units, extra = [], interactive = false) {
  const height = (t) => signal.values[Math.round((t - signal.start) / signal.step)];
  const marks = units.map((unit, k) => {
    const shown = unit.site ? [] : unit.times.filter((t) => height(t) !== undefined);
    return { ...dots(shown, shown.map(height), colour(k)), mode: "markers+text", text: unit.label, textposition: "middle right" };
  });
  const range = [signal.start, signal.start + signal.step * signal.values.length];
  plot(id, [sampled(signal, "#7d8796", 1), ...extra, ...marks], "s", signal.unit, { xaxis: { range } }, interactive);
}

function drawRaster(id, units, range, interactive = false) {
  const traces = units.map((unit, k) => ({
    x: unit.times, y: unit.times.map(() => k), mode: "markers",
    marker: { symbol: "line-ns", size: Math.min(12, 130 / units.length), line: { width: 1.5, color: colour(k) } },
  }));
  const yaxis = { tickvals: units.map((_, k) => k), ticktext: units.map((u) => u.label), range: [units.length - 0.4, -0.6], showgrid: false };
  plot(id, traces, "s", "unit", { xaxis: { range }, yaxis }, interactive);
}

function drawTemplates(id, units, unit) {
  const annotations = units.map(({ label, waveform: { values, start, step } }) => {
    const peak = values.map(Math.abs).indexOf(Math.max(...values.map(Math.abs)));
    return { x: start + peak * step, y: values[peak], text: label, showarrow: false, xshift: 9 };
  });
  plot(id, units.map((u, k) => sampled(u.waveform, colour(k))), "ms", unit, { annotations });
}

// A column for each unit, and a row for each contact. Each unit has its own scale.
function drawContacts(id, units) {
  const box = document.getElementById(id);
  const rows = Math.max(...units.map((u) => u.contacts.length));
  box.closest("section").hidden = !rows;
  if (!rows) return;
  box.style.height = `${80 + Math.min(45 * rows, 900)}px`;
  const traces = units.map((unit, k) => line(
    unit.contacts.flatMap((row) => [...row.map((_, at) => k + 0.9 * (at / row.length - 0.5)), null]),
    unit.contacts.flatMap((row, contact) => [...row.map((value) => contact - value / 160), null]),
    colour(k), 1,
  ));
  const xaxis = { tickvals: units.map((_, k) => k), ticktext: units.map((u) => u.label), showgrid: false };
  plot(id, traces, "unit", "contact", { xaxis, yaxis: { range: [rows - 0.3, -0.7], dtick: Math.ceil(rows / 16), showgrid: false } });
}

function fillTable(id, headings, rows) {
  const row = (cells, tag) => {
    const tr = document.createElement("tr");
    for (const cell of cells) tr.appendChild(document.createElement(tag)).append(cell);
    return tr;
  };
  document.getElementById(id).replaceChildren(...(headings ? [row(headings, "th")] : []), ...rows.map((r) => row(r, "td")));
}
