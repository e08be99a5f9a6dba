const data = JSON.parse(document.getElementById("data").textContent);
const { units, timeline } = data;
const omit = (id) => document.getElementById(id).closest("section").remove();
const span = [0, data.duration_s];
document.getElementById("title").textContent = data.title;
document.getElementById("summary").textContent = data.summary;
fillTable("units", ...data.unit_table);
if (data.score_table) fillTable("score", ...data.score_table); else omit("score");
if (data.confusion) {
  document.getElementById("confusion-caption").textContent = data.confusion.caption;
  fillTable("confusion", data.confusion.headings, data.confusion.rows);
} else omit("confusion");
const hand = timeline?.hand;
if (!timeline) omit("timeline");
if (!hand?.times.length) omit("joints");
if (!hand?.limit_ma.length) omit("limits");
const overTime = (title, more) => ({ x: { title: "s", range: span }, y: { title, fromZero: true }, zoom: true, ...more });
drawRaster("raster", units, span, true);
chart("residual", [sampled(data.signal_rms, "#7d8796"), sampled(data.residual_rms, "#b3261e")], overTime(data.unit));

// One dot for each interval, and none across a pause.
function rates(unit, k) {
  const kept = unit.times.map((t, n) => [t, 1 / (t - unit.times[n - 1])]).filter(([, hz]) => hz > 2.5 && hz < Infinity);
  return { x: kept.map(([t]) => t), y: kept.map(([, hz]) => hz), colour: colour(k), mark: "dot", size: 4 };
}

function drawRates() {
  const chosen = document.getElementById("chosen").value;
  const force = data.force ? [{ ...sampled(data.force, "#7d8796"), right: true }] : [];
  chart("rates", [...force, ...units.map(rates).filter((_, k) => chosen === "all" || chosen === units[k].label)], overTime("Hz"));
}
document.getElementById("chosen").append(...["all", ...units.map((unit) => unit.label)].map((label) => new Option(label)));
document.getElementById("chosen").onchange = drawRates;
drawRates();

const { kept } = data;
const [signal, residual] = [data.signal, data.residual].map((text) => Int8Array.from(atob(text), (c) => c.charCodeAt(0)));
const [from, length] = ["from", "length"].map((id) => document.getElementById(id));
const keptUntil = kept.start + signal.length * kept.step;
function drawStretch() {
  const n = Math.min(Math.round(length.value / kept.step), signal.length);
  const first = Math.max(Math.min(Math.round((from.value - kept.start) / kept.step), signal.length - n), 0);
  const cut = (bytes) => ({
    values: Array.from(bytes.subarray(first, first + n), (b) => kept.peak * b * Math.abs(b) / 127 ** 2), start: kept.start + first * kept.step, step: kept.step, unit: data.unit });
  drawSignal("signal", cut(signal), units, [sampled(cut(residual), "#b3261e", 1)], true);
}
from.value = Math.max(data.busiest_s, kept.start).toFixed(2);
from.oninput = length.onchange = drawStretch;
for (const [id, way] of [["earlier", -1], ["later", 1]]) {
  document.getElementById(id).onclick = () => {
    from.value = Math.min(Math.max(Number(from.value) + way * length.value, kept.start), keptUntil).toFixed(2);
    drawStretch();
  };
}
document.getElementById("kept").textContent = keptUntil - kept.start > data.duration_s - 0.1 ? ""
  : `This file keeps ${kept.start.toFixed(0)} to ${keptUntil.toFixed(0)} s. For another part, write it with --start.`;
drawStretch();

// The channels in their order, down each column. Thirteen rows suit the usual grid of 64.
function drawMap(box, contacts, shade) {
  const rows = [64, 65].includes(contacts.length) ? 13 : Math.min(contacts.length, 8);
  const columns = Math.ceil(contacts.length / rows);
  const series = line(
    contacts.flatMap((row, k) => [...row.map((_, at) => Math.floor(k / rows) + 0.9 * (at / row.length - 0.5)), null]),
    contacts.flatMap((row, k) => [...row.map((value) => k % rows - value / 130), null]), shade, 1);
  const ticks = (n, step) => Array.from({ length: n }, (_, k) => [k, k * step]);
  box.style.height = `${Math.max(200, 50 + 22 * rows)}px`;
  chart(box, [series], { x: { title: "first channel of the column", ticks: ticks(columns, rows) }, y: { title: "row", ticks: ticks(rows, 1), range: [rows - 0.2, -0.8] } });
}

units.forEach((unit, k) => {
  const section = document.getElementById("each").appendChild(document.createElement("section"));
  section.appendChild(document.createElement("h2")).textContent = `Unit ${unit.label}, on ${unit.channel}`;
  const box = (kind) => Object.assign(section.appendChild(document.createElement("div")), { className: `plot ${kind}` });
  chart(box("overlay"), [...unit.overlay.map((one) => sampled(one, "#7d879655", 1)), sampled(unit.waveform, colour(k), 2)], { x: { title: "ms" }, y: { title: data.unit } });
  if (unit.contacts.length) drawMap(box("map"), unit.contacts, colour(k));
  const bars = { x: timesOf(unit.histogram), y: unit.histogram.values, colour: colour(k), bar: 0.95 * unit.histogram.step };
  chart(box("intervals"), [bars, sampled(unit.law, "#1c2430")], { x: { title: "ms" }, y: { title: "intervals", fromZero: true } });
});
if (timeline) {
  const rules = timeline.events.filter((event) => event[1] === "fault").map(([time]) => time);
  const width = { ...line(timeline.times, timeline.n_path, "#7d8796"), right: true };
  chart("timeline", [line(timeline.times, timeline.latency_ms, colour(0)), width], overTime("ms", { rules }));
  fillTable("events", ["s", "what", "why"], timeline.events);
}
if (hand?.times.length) {
  const named = (values, k) => ({ ...line(hand.times, values, colour(k)), name: hand.joints[k] });
  const dotted = (values, k) => ({ ...line(hand.times, values, colour(k), 1), dash: "2 3" });
  chart("joints", [...hand.position.map(named), ...hand.setpoint.map(dotted)], overTime("closed"));
  if (hand.limit_ma.length) chart("limits", hand.limit_ma.map(named), overTime("mA"));
}
