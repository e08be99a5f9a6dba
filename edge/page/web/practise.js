// The Practise tab.
let resultsDrawn = "";

function drawResults({ results }) {
  const figure = (value, words) => (value === null ? "–" : words(value));
  fillTable("results", results.length ? ["Date", "Reached", "Time", "Path", "Overshoots", "Bit/s", "Control"] : null, !results.length ? [["There is no result yet."]] :
    results.slice(-50).reverse().map((r) => [
      r.date, r.outcome === "abandoned" ? `abandoned after ${r.attempts}` : `${figure(r.completion_rate, percent)} of ${r.attempts}`, figure(r.completion_s, (s) => `${s.toFixed(1)} s`),
      figure(r.path_efficiency, percent), figure(r.overshoots, String), figure(r.throughput, String),
      [r.condition, `${r.mode}: ${r.functions}`, r.kind === "amplitude" && "by amplitudes"].filter(Boolean).join(", "),
    ]));
  $("progress").hidden = !results.length;
  const series = (name, key, k, dash) => ({
    name, x: results.map((_, n) => n + 1), y: results.map((r) => (r[key] === null ? null : 100 * r[key])),
    colour: colour(k), width: 2, dash, mark: "dot",
  });
  chart("progress", [series("targets reached", "completion_rate", 0, "none"), series("path efficiency", "path_efficiency", 1, "6 4")],
    { x: { title: "test", ticks: results.map((_, n) => [n + 1, n + 1]), range: [0.5, results.length + 0.5] }, y: { title: "%", range: [-5, 108] } });
}

tabs.practise = {
  enter: async () => drawResults(await call("practice")),
  show(live) {
    const task = live.task?.kind === "practice" ? live.task : null;
    const active = running("practice");
    drawHand($("practise-hand"), live.measured, { commanded: live.commanded, scene: live.scene, target: active && task.target, tolerance: task?.tolerance });
    drawBars($("practise-bars"), live);
    say("start-test", active ? "End the test" : "Start a test");
    say("aim", !active ? (task ? sentence(task.outcome) : "Move freely, or start a test")
      : live.state !== "armed" ? "Paused: the hand is stopped" : task.phase === "open" ? "Open the hand" : task.on_target ? "✓ Hold it there" : "Reach the marks");
    say("score", !task ? "" : `${task.reached.filter(Boolean).length} reached and ${task.reached.filter((r) => !r).length} missed, of ${task.attempts}${active && task.left_s ? `; ${Math.ceil(task.left_s)} s left` : ""}`);
    if (task && !active && resultsDrawn !== task.number) {
      resultsDrawn = task.number;
      attempt(this.enter);
    }
  },
};
$("start-test").onclick = () => attempt(() => (running("practice") ? call("discard", {}) : begin("practice", { attempts: Number($("attempts").value), seed: Number($("seed").value) || undefined }).then(() => scrollTo(0, 0))));
