// The Signal tab.
let looksDrawn = "";

function drawTraces({ contacts }) {
  const several = contacts.some((contact) => contact.site);
  $("traces").replaceChildren(...contacts.map(({ site, input, rms_uv, trace_uv, trouble }) => {
    const top = Math.max(100, ...trace_uv.map(Math.abs));
    return make("div", { className: "trace" },
      make("b", {}, `${several ? `Site ${site}, input` : "Input"} ${input}: `),
      trouble ? make("b", {}, `✗ ${trouble}. `) : "✓ the signal looks healthy. ", `${rms_uv.toFixed(0)} ${app.live.unit} rms, drawn to ±${top}`,
      sparkline(trace_uv, top, `The signal of input ${input}`));
  }));
}

const endSearch = () => running("search") && app.ticket && attempt(() => call("discard", { ticket: app.ticket }));

tabs.check = {
  leave: endSearch,
  show({ task }) {
    say("search", running("search") ? "Stop looking" : "Look for units");
    const looks = `${task?.number} ${task?.looks}`;
    if (!app.mayChange || !running("search") || looks === looksDrawn) return;
    looksDrawn = looks;
    attempt(async () => {
      const { units = [], advice = [] } = await call("task");
      say("search-note", task.looks ? `Look ${task.looks}: ${units.length} units found, of which ${units.filter((u) => u.trusted).length} are trusted` : "Listening…");
      drawUnits($("search-units"), units);
      drawList($("search-advice"), advice);
    });
  },
};
$("search").onclick = () => attempt(() => (running("search") ? call("discard", {}) : begin("search", { intramuscular: $("fit-intramuscular").checked })));
every(200, async () => app.tab === "check" && drawTraces(await call("signal")));
