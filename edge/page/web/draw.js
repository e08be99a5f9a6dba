// Drawing that the live page and the report share. Names only ever reach textContent.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294",
  "#8c510a", "#1a1a1a", "#a6a600", "#e7298a", "#5ab4ac"];
const colour = (index) => COLOURS[index % COLOURS.length];

const line = (x, y, colour, width = 1.5) => ({ x, y, colour, width });
const timesOf = ({ values, start, step }) => values.map((_, k) => start + k * step);
const sampled = (signal, colour, width) => line(timesOf(signal), signal.values, colour, width);
const unitTicks = (units) => units.map((unit, k) => [k, unit.label]);

function drawSignal(id, signal, units, extra = [], zoom = false) {
  const height = (t) => signal.values[Math.round((t - signal.start) / signal.step)];
  const marks = units.map((unit, k) => {
    const shown = unit.site ? [] : unit.times.filter((t) => height(t) !== undefined);
    return { x: shown, y: shown.map(height), colour: colour(k), mark: "dot", label: unit.label };
  });
  const range = [signal.start, signal.start + signal.step * signal.values.length];
  chart(id, [sampled(signal, "#7d8796", 1), ...extra, ...marks], { x: { title: "s", range }, y: { title: signal.unit }, zoom });
}

function drawRaster(id, units, range, zoom = false) {
  const series = units.map((unit, k) => ({
    x: unit.times, y: unit.times.map(() => k), colour: colour(k), mark: "tick", size: Math.min(12, 130 / units.length),
  }));
  chart(id, series, { x: { title: "s", range }, y: { title: "unit", ticks: unitTicks(units), range: [units.length - 0.4, -0.6] }, zoom });
}

function drawTemplates(id, units, unit) {
  const labels = units.map(({ label, waveform: { values, start, step } }) => {
    const peak = values.map(Math.abs).indexOf(Math.max(...values.map(Math.abs)));
    return { x: [start + peak * step], y: [values[peak]], label };
  });
  chart(id, [...units.map((u, k) => sampled(u.waveform, colour(k))), ...labels], { x: { title: "ms" }, y: { title: unit } });
}

// A column for each unit, and a row for each contact. Each unit has its own scale.
function drawContacts(id, units) {
  const box = document.getElementById(id);
  const rows = Math.max(0, ...units.map((u) => u.contacts.length));
  box.closest("section").hidden = !rows;
  if (!rows) return;
  box.style.height = `${80 + Math.min(45 * rows, 900)}px`;
  const series = units.map((unit, k) => line(
    unit.contacts.flatMap((row) => [...row.map((_, at) => k + 0.9 * (at / row.length - 0.5)), null]),
    unit.contacts.flatMap((row, contact) => [...row.map((value) => contact - value / 160), null]),
    colour(k), 1,
  ));
  const ticks = Array.from({ length: rows }, (_, contact) => [contact, contact]);
  chart(id, series, { x: { title: "unit", ticks: unitTicks(units) }, y: { title: "contact", ticks, range: [rows - 0.3, -0.7] } });
}

function fillTable(id, headings, rows) {
  const row = (cells, tag) => {
    const tr = document.createElement("tr");
    for (const cell of cells) tr.appendChild(document.createElement(tag)).append(cell);
    return tr;
  };
  document.getElementById(id).replaceChildren(...(headings ? [row(headings, "th")] : []), ...rows.map((r) => row(r, "td")));
}
