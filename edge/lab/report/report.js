const data = JSON.parse(document.getElementById("data").textContent);
const { units, timeline } = data;
const omit = (id) => document.getElementById(id).closest("section").remove();
const span = [0, data.duration_s];
document.getElementById("title").textContent = data.title;
document.getElementById("summary").textContent = data.summary;
fillTable("units", ...data.unit_table);
if (data.score_table) fillTable("score", ...data.score_table); else omit("score");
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
plot("rates", units.map((u, k) => sampled(u.rate, colour(k))), "s", "Hz", { xaxis: { range: span } }, true);
drawSignal("signal", data.signal, units, [sampled(data.residual, "#b3261e", 1)], true);
plot("residual", [sampled(data.signal_rms, "#7d8796"), sampled(data.residual_rms, "#b3261e")], "s", data.signal.unit, { yaxis: { rangemode: "tozero" } }, true);
units.forEach((unit, k) => {
  const bars = { type: "bar", y: unit.histogram.values, x0: unit.histogram.start, dx: unit.histogram.step, marker: { color: colour(k) } };
  plot(unit.box, [bars, sampled(unit.law, "#1c2430")], "ms", "intervals", { bargap: 0.05 });
});
if (timeline) {
  const shapes = timeline.events.filter((e) => e[1] === "fault")
    .map(([t]) => ({ type: "line", x0: t, x1: t, yref: "paper", y0: 0, y1: 1, line: { color: "#b3261e" } }));
  plot("timeline", [line(timeline.times, timeline.latency_ms, colour(0)), { ...line(timeline.times, timeline.n_path, "#7d8796"), yaxis: "y2" }],
    "s", "ms", { shapes, xaxis: { range: span }, yaxis: { rangemode: "tozero" }, yaxis2: { overlaying: "y", side: "right", rangemode: "tozero", showgrid: false, automargin: true } }, true);
  fillTable("events", ["s", "what", "why"], timeline.events);
}
if (hand?.times.length) {
  const layout = { xaxis: { range: span }, yaxis: { rangemode: "tozero" }, showlegend: true, legend: { orientation: "h", y: 1.15 } };
  const named = (values, k) => ({ ...line(hand.times, values, colour(k)), name: hand.joints[k] });
  const dotted = (values, k) => ({ ...named(values, k), line: { color: colour(k), width: 1, dash: "dot" }, showlegend: false });
  plot("joints", [...hand.position.map(named), ...hand.setpoint.map(dotted)], "s", "closed", layout, true);
  if (hand.limit_ma.length) plot("limits", hand.limit_ma.map(named), "s", "mA", layout, true);
}
