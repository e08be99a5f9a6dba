// The Watch tab.
let drawnUnits = "";

function drawState({ status, signal, units, history, joints, names }) {
  drawSignal("signal", signal, units);
  drawRaster("raster", units, [-3, 0]);
  chart("rates", units.map((unit, k) => ({
    x: [k], y: [unit.times.filter((t) => t > -1).length], colour: colour(k), bar: 0.8, faint: !unit.trusted,
    captions: [percent(unit.confidence) + (unit.trusted ? "" : "?")],
  })), { x: { title: "unit", ticks: unitTicks(units), range: [-0.6, units.length - 0.4] }, y: { title: "Hz", range: [0, 30] } });
  const listed = `${status.revisions} ${units.map((u) => [u.label, Math.max(...u.waveform.values)])}`;
  if (listed !== drawnUnits) {  // waveforms seldom change, and many are slow to draw
    drawnUnits = listed;
    drawTemplates("templates", units, signal.unit);
    drawContacts("contacts", units);
  }
  const closure = { ...line(history.times, history.closure, "#1c2430"), dash: "2 3" };
  chart("drive", [...history.efforts.map((e, k) => line(history.times, e, colour(k), 2)), closure],
    { x: { title: "s", range: [-10, 0] }, y: { title: "effort", range: [-0.05, 1.6] } });
  fillTable("efforts", null, status.effort_names.map((name, k) => [
    name, Object.assign(document.createElement("progress"), { value: status.efforts[k] }), percent(status.efforts[k]),
  ]));
  fillTable("fingers", null, joints.map((name, k) => [
    name, Object.assign(document.createElement("progress"), { value: status.fingers[k] }), percent(status.fingers[k]),
    !status.touching.includes(name) ? "" : status.forces.length ? `force ${percent(status.forces[k])}` : "touching",
  ]));
  const latency = status.latency_ms;
  fillTable("facts", null, [
    ["grasp", `${status.grasp}, ${percent(status.closure)} closed`],
    ["grip", status.touching.length ? percent(status.grip) : "nothing in the hand"],
    ["latency", latency ? `${latency.median.toFixed(0)} ms (${latency.p99.toFixed(0)} ms at the 99th percentile)` : "no discharge yet"],
    ["beam (n_path)", `${status.n_path} paths, on the ${status.backend}`],
    ["decoder's load", percent(status.load)],
    ["signal that no unit explains", percent(status.unexplained)],
    ["samples lost", `${status.lost_samples} on the way, ${status.dropped_samples} dropped, ${status.damaged_frames} damaged`],
    ["contacts left out", status.left_out.join("; ") || "none"],
    ["model", !status.revisions.length ? "none yet" : names.map((name, k) => `${name}, ${status.revisions[k] ? `revision ${status.revisions[k]}` : "as fitted"}`).join("; ")],
  ]);
}

tabs.watch = {
  show({ measured, scene }) {
    drawHand($("watch-hand"), measured, { scene });
    say("watch-objects", scene ? Object.entries(scene.counts).map(([what, n]) => `${n} ${what}`).join(", ") : "");
  },
};
every(200, async () => {
  const state = await call("state");
  app.notice = state.notice;
  if (app.tab === "watch") drawState(state); else await pause(1000);
});
