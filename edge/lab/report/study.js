const { rows, table } = JSON.parse(document.getElementById("data").textContent);
fillTable("results", ...table);
const distinct = (key) => [...new Set(rows.map((row) => row[key]))];
const conditions = distinct("condition");
const FIGURES = { completion_rate: "share of targets reached", completion_s: "time (s)", throughput: "throughput (bit/s)" };
for (const [key, title] of Object.entries(FIGURES)) {
  const section = document.getElementById("figures").appendChild(document.createElement("section"));
  const box = Object.assign(section.appendChild(document.createElement("div")), { className: "plot", id: key });
  const series = distinct("participant").map((participant, k) => ({
    ...line(conditions.map((_, at) => at), conditions.map((c) => rows.find((r) => r.participant === participant && r.condition === c)?.[key] ?? null), colour(k)),
    name: participant, mark: "dot",
  }));
  chart(box, series, { x: { title: "condition", ticks: conditions.map((c, at) => [at, c]), range: [-0.5, conditions.length - 0.5] }, y: { title, fromZero: true } });
}
