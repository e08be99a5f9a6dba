// The Tune tab. The service judges every value, and the knobs then show what is in force.
const tuning = { settings: null, waiting: {}, sending: false };

// A held arrow key makes many changes, so they go out together, a few times a second.
async function change(changes) {
  Object.assign(tuning.waiting, changes);
  if (tuning.sending) return;
  tuning.sending = true;
  while (Object.keys(tuning.waiting).length) {
    const sent = tuning.waiting;
    tuning.waiting = {};
    say("tune-note", "");
    await attempt(async () => {
      tuning.settings = await call("settings", sent);
      say("tune-note", "Saved.");
    });
    await pause(200);
  }
  tuning.sending = false;
  drawKnobs();
}

function drawKnobs() {
  const { values, choices, efforts, controller, homes } = tuning.settings;
  const knob = (id, label, help, ...parts) => make("div", { className: "knob" }, make("label", { htmlFor: id }, label), ...parts, make("small", {}, help));
  const choice = (key, label, help, options) => knob(key, label, help, make("select", { id: key, onchange: (e) => change({ [key]: e.target.value }) },
    ...options.map((option) => make("option", { selected: option === values[key] }, option))));
  const slider = (id, label, help, [min, max, step], words, value = values[id], changes = (to) => ({ [id]: to })) => {
    const shown = make("output", {}, words(value));
    const input = make("input", { type: "range", id, min, max, step, value });
    input.oninput = () => { shown.textContent = words(Number(input.value)); };
    input.onchange = () => change(changes(Number(input.value)));
    return knob(id, label, help, shown, input);
  };
  const times = (gain) => `× ${gain.toFixed(2)}`;
  const gains = (name) => (to) => ({ "control.gains": Object.assign(values["control.gains"], { [name]: to }) });
  const focused = document.activeElement.id;
  $("knobs").replaceChildren(
    choice("control.mode", "Mode", controller ? `The lab's controller ${controller} runs in its place.` : "A new mode starts once the wearer has relaxed.", choices.modes),
    choice("control.grasp", "Grasp", "A new grasp starts once the hand is open.", choices.grasps),
    slider("control.gain", "Gain", "With a higher gain, the hand closes with less effort.", [0.1, 5, 0.05], times),
    ...(efforts.length > 1 ? efforts : []).map((name, k) => slider(`gain-${k}`, `Gain of ${name}`, "", [0.1, 5, 0.05], times,
      Object.hasOwn(values["control.gains"], name) ? values["control.gains"][name] : 1, gains(name))),
    slider("control.rest_threshold", "Rest threshold", "Raise this if the hand moves while the wearer rests.", [0.05, 0.45, 0.01], percent),
    slider("hand.current_limit_ma", "Grip limit", "Lowering it loosens what the hand holds now.", [1, 75, 1], (ma) => `${percent(ma / 75)} (${ma})`),
    knob("learn", "Learning", "Learning updates the model when the electrode moves. Without it, the model stays as it was fitted.",
      make("input", { type: "checkbox", id: "learn", checked: values.learn, onchange: (e) => change({ learn: e.target.checked }) })));
  $("tune-home").parentElement.hidden = !homes;
  if (focused) $(focused)?.focus({ preventScroll: true });
}

tabs.tune = {
  async enter() {
    tuning.settings = await call("settings");
    drawKnobs();
  },
  show(live) {
    drawHand($("tune-hand"), live.measured, { commanded: live.commanded, scene: live.scene });
    drawBars($("tune-bars"), live);
    $("tune-home").disabled = !live.needs_homing;
    say("grasp-note", live.next_grasp ? `The grasp is still ${live.grasp}, until the hand has opened.` : "");
  },
};
// The functions belong to the model in use, so they stay, with the mode that they need.
$("untune").onclick = () => {
  const { tuned } = tuning.settings;
  const kept = tuned.includes("control.functions") ? ["control.functions", "control.mode"] : [];
  change(Object.fromEntries(tuned.filter((key) => !kept.includes(key)).map((key) => [key, null])));
};
