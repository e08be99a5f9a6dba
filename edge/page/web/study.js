// Whose session this is, and the Unit tab: one unit's rate against a band, with a click for each discharge.
const LABEL_PARTS = ["participant", "session", "condition"];

function drawLabel({ participants, ...label }) {
  for (const part of LABEL_PARTS) $(`label-${part}`).value = label[part];
  $("known-participants").replaceChildren(...participants.map((value) => make("option", { value })));
}

$("label").ontoggle = () => $("label").open && attempt(async () => drawLabel(await call("label")));
$("label-form").onsubmit = (event) => {
  event.preventDefault();
  attempt(async () => {
    drawLabel(await call("label", Object.fromEntries(LABEL_PARTS.map((part) => [part, $(`label-${part}`).value]))));
    $("label").open = false;
  });
};

// Any tab may have changed it, and what this one shows then belongs to somebody else.
function followLabel(label) {
  const words = LABEL_PARTS.filter((part) => label[part]).map((part) => `${part} ${label[part]}`).join(", ");
  if (app.label !== undefined && app.label !== words && app.mayChange) openTab(app.tab);
  app.label = words;
  say("label-now", words ? sentence(words) : "No participant is named.");
}

const FEEDBACK_S = 10, PAUSE_S = 0.4, SMOOTHED = 4;
const feedback = { unit: "", last: null, points: [], audio: null };

function click(delay_s) {
  const { audio } = feedback;
  const tone = new OscillatorNode(audio, { type: "square", frequency: 900 });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start(audio.currentTime + delay_s);
  tone.stop(audio.currentTime + delay_s + 0.003);
}

function hearUnit(onsets, now_s) {
  if (onsets.at(-1) < feedback.last) feedback.last = null;  // a new decoder counts from 0
  const fresh = feedback.last === null ? [] : onsets.filter((onset) => onset > feedback.last);
  for (const onset of fresh) {
    const interval_s = onset - feedback.last;
    if (interval_s < PAUSE_S) feedback.points.push([now_s - (fresh.at(-1) - onset), 1 / interval_s]);
    if ($("unit-sound").checked) click(onset - fresh[0]);
    feedback.last = onset;
  }
  feedback.last = onsets.at(-1) ?? -Infinity;
  feedback.points = feedback.points.filter(([at]) => at > now_s - FEEDBACK_S);
}

tabs.unit = {
  enter() { feedback.last = null; },
  show({ onsets }) {
    const labels = Object.keys(onsets).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
    if (String([...$("unit-choice").options].map((option) => option.value)) !== String(labels)) {
      $("unit-choice").replaceChildren(...labels.map((label) => make("option", { selected: label === feedback.unit }, label)));
    }
    if ($("unit-choice").value !== feedback.unit) Object.assign(feedback, { unit: $("unit-choice").value, last: null, points: [] });
    const now_s = performance.now() / 1000;
    hearUnit(onsets[feedback.unit] ?? [], now_s);
    const [low, high] = ["unit-low", "unit-high"].map((id) => Number($(id).value));
    const recent = feedback.points.slice(-SMOOTHED);
    const rate = recent.at(-1)?.[0] > now_s - PAUSE_S ? recent.length / recent.reduce((sum, [, hz]) => sum + 1 / hz, 0) : 0;
    say("unit-verdict", !labels.length ? "This model has no units" : !rate ? "Silent" : `${rate.toFixed(1)} Hz: ${rate < low ? "too slow" : rate > high ? "too fast" : "✓ in the band"}`);
    const dots = { x: feedback.points.map(([at]) => at - now_s), y: feedback.points.map(([, hz]) => hz), colour: colour(0), mark: "dot", size: 6 };
    const band = [low, high].map((hz) => line([-FEEDBACK_S, 0], [hz, hz], "#e69f00", 3));
    chart("unit-rate", [...band, dots], { x: { title: "s", range: [-FEEDBACK_S, 0] }, y: { title: "Hz", range: [0, Math.max(25, 1.3 * high)] } });
  },
};
$("unit-sound").onchange = () => { feedback.audio ??= new AudioContext(); };  // a browser needs a gesture first
