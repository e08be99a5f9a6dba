// The Fit tab: choose, follow the prompts, try, and keep or discard.
const ACTION_WORDS = {
  close: "Close", open: "Open", thumb: "Swing the thumb", index: "Index finger", middle: "Middle finger", ring: "Ring finger",
  little: "Little finger", grasp: "Next grasp", cylindrical: "Cylindrical grasp", lateral: "Lateral grasp", pinch: "Pinch grasp",
};
const fit = { seen: "", details: null, offered: "" };

function offerFunctions({ values, choices, usual_actions: usual }) {
  const names = Object.fromEntries(Object.entries(values["control.functions"]).map(([name, action]) => [action, name]));
  if (fit.offered === JSON.stringify([names, usual])) return;  // what has been typed stays
  fit.offered = JSON.stringify([names, usual]);
  const rows = choices.actions.map((action) => make("div", { className: "function" },
    make("label", {}, make("input", { type: "checkbox", id: `use-${action}`, value: action, checked: Object.keys(names).length ? action in names : usual.includes(action) }), ` ${ACTION_WORDS[action]}`),
    make("input", { type: "text", id: `name-${action}`, maxLength: 40, value: names[action] === action ? "" : names[action] ?? "", placeholder: "its movement", ariaLabel: `The name of the movement for: ${ACTION_WORDS[action]}` })));
  const common = (row, k) => k < 4 || row.querySelector("input").checked;
  $("fit-functions").replaceChildren(...rows.filter(common));
  $("fit-rare").replaceChildren(...rows.filter((row, k) => !common(row, k)));
}

function listModels({ models }) {
  const restore = (number) => make("button", { id: `restore-${number}`, onclick: () => attempt(async () => listModels(await call("restore", { number }))) }, "Restore");
  fillTable("models", models.length ? ["Fitted", "Units", "Functions", ""] : null, !models.length ? [["There is no model yet."]] : models.map((model) => [
    model.fitted.replace(/_(..)-(..)-.*/, " $1:$2"), model.kind === "amplitude" ? "amplitudes" : model.units ?? "damaged", model.functions.join(", ") || "one effort",
    model.number ? (model.units === null ? "" : restore(model.number)) : make("b", {}, model.units === null ? "not in use" : "in use"),
  ]));
}

function drawPrompt({ at_s, effort, paused }, prompts) {
  const k = Math.max(prompts.findLastIndex((prompt) => prompt.onset_s <= at_s), 0);
  const [now, next] = [prompts[k], prompts[k + 1]];
  const left = Math.ceil(now.onset_s + now.duration_s - at_s);
  say("prompt", now.name === "rest" ? "Relax" : `${now.start_level < 1 ? "Slowly" : "Hold"}: ${now.name}`);
  say("prompt-hint", paused ? `Keep doing this. The prompts have paused, since ${paused}` : now.name === "rest" ? (next ? `In ${left} s: ${next.name}` : "Nearly done")
    : now.start_level < 1 ? "Build up to a comfortable effort" : `Keep it steady for ${left} s`);
  const place = (time_s, level) => [600 + 100 * (time_s - at_s), 285 - 170 * level];
  const target = prompts.flatMap((p) => [place(p.onset_s, p.start_level), place(p.onset_s + p.duration_s, p.end_level)]);
  $("fit-trace").replaceChildren(
    polyline([[600, 0], [600, 300]], "#6b7686", 1), polyline(target, "#7a4b00", 4, "10 7"),
    polyline(effort.map((level, back) => place(at_s + 0.1 * (back + 1 - effort.length), level)), "#00588a", 4));
}

function drawResult({ units, separation, advice, folder, confusion }) {
  drawList($("fit-advice"), advice.length ? advice : ["the fitting shows no problem"]);
  fillTable("fit-separation", separation.length ? ["Function", "Follows its prompts", "Most mistaken for"] : null, separation.map(({ name, r2, crosstalk }) => {
    const [other, share] = Object.entries(crosstalk).sort((a, b) => b[1] - a[1])[0] ?? [];
    return [name, `${r2 >= 0.7 ? "well" : r2 >= 0.4 ? "fairly" : "badly"} (R² ${r2.toFixed(2)})`, other ? `${other}, ${percent(share)}` : ""];
  }));
  say("fit-how", confusion?.caption ?? "");
  fillTable("fit-confusion", confusion?.headings, confusion?.rows ?? []);
  drawUnits($("fit-units"), units);
  say("fit-saved", `The recording and its prompts are saved as ${folder}.`);
}

// On every tab, since a reload cancels a fitting and opens the first.
function followFitting(task) {
  const outcome = task?.kind === "fit" ? task.outcome : "";
  if (fit.told === `${task?.number} ${outcome}`) return;
  fit.told = `${task?.number} ${outcome}`;
  $("fit-outcome").hidden = !outcome;
  say("fit-outcome", `The fitting is over: ${outcome}.${outcome.includes("new model") ? "" : " Nothing was changed."}`);
}

async function enterPhase(task) {
  const { phase, outcome } = task;
  if (outcome) {
    $("fit-start").focus({ preventScroll: true });
    return listModels(await call("models"));
  }
  scrollTo(0, 0);
  $(phase === "trial" ? "fit-try" : "prompt").focus({ preventScroll: true });
  fit.details = await call("task");
  if (phase === "trial") drawResult(fit.details);
}

tabs.fit = {
  async enter() {
    offerFunctions(await call("settings"));
    listModels(await call("models"));
  },
  show(live) {
    const task = live.task?.kind === "fit" ? live.task : null;
    const phase = task?.phase ?? "over";
    $("fit-choose").hidden = $("fit-models").hidden = phase !== "over";
    $("fit-refit").hidden = !live.refittable;
    $("fit-again").hidden = !live.has_model;
    $("fit-run").hidden = !["prompts", "calibrating"].includes(phase);
    $("fit-tracing").hidden = phase !== "prompts";
    $("fit-trial").hidden = $("fit-result").hidden = phase !== "trial";
    if (task && fit.seen !== `${task.number} ${phase}`) {
      fit.seen = `${task.number} ${phase}`;
      attempt(() => enterPhase(task));
    }
    if (!$("fit-run").hidden) $("fit-progress").value = task.progress;
    if (phase === "prompts" && fit.details?.number === task.number) drawPrompt(task, fit.details.prompts);
    if (phase === "calibrating") {
      say("prompt", "Done: relax");
      say("prompt-hint", `Finding the motor units, ${percent(task.progress)}`);
    }
    if (phase === "trial") {
      drawHand($("fit-hand"), task.pose);
      drawBars($("fit-bars"), live);
      $("fit-keep").disabled = !app.ticket;
      say("fit-owner", app.ticket ? "" : "Only the browser tab that began this fitting can keep it.");
    }
  },
};

$("fit-form").onsubmit = (event) => {
  event.preventDefault();
  const chosen = Object.keys(ACTION_WORDS).filter((action) => $(`use-${action}`).checked);
  const functions = Object.fromEntries(chosen.map((action) => [$(`name-${action}`).value.trim().toLowerCase() || action, action]));
  const hold = $("fit-hold").value ? { hold_s: Number($("fit-hold").value) } : {};
  attempt(() => {
    if (!chosen.length) throw new Error("no function is chosen; tick at least one");
    if (Object.keys(functions).length < chosen.length) throw new Error("two functions have the same name; give each its own");
    return begin("fit", { functions, refit: event.submitter?.id === "fit-refit", again: event.submitter?.id === "fit-again", amplitudes: $("fit-amplitudes").checked, intramuscular: $("fit-intramuscular").checked, ...hold });
  });
};
$("fit-cancel").onclick = $("fit-discard").onclick = () => attempt(() => call("discard", {}));
$("fit-keep").onclick = () => attempt(() => call("keep", { ticket: app.ticket }));
