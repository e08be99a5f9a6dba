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
for (const unit of units) {
  const section = document.getElementById("intervals").appendChild(document.createElement("section"));
  section.appendChild(document.createElement("h2")).textContent = unit.caption;
  unit.box = Object.assign(section.appendChild(document.createElement("div")), { className: "plot" });
}
drawTemplates("templates", units, data.signal.unit);
drawContacts("contacts", units);
drawRaster("raster", units, span, true);
const overTime = (title, more) => ({ x: { title: "s", range: span }, y: { title, fromZero: true }, zoom: true, ...more });
chart("rates", units.map((u, k) => sampled(u.rate, colour(k))), overTime("Hz"));
drawSignal("signal", data.signal, units, [sampled(data.residual, "#b3261e", 1)], true);
chart("residual", [sampled(data.signal_rms, "#7d8796"), sampled(data.residual_rms, "#b3261e")], overTime(data.signal.unit));
units.forEach((unit, k) => {
  const bars = { x: timesOf(unit.histogram), y: unit.histogram.values, colour: colour(k), bar: 0.95 * unit.histogram.step };
  chart(unit.box, [bars, sampled(unit.law, "#1c2430")], { x: { title: "ms" }, y: { title: "intervals", fromZero: true } });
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
