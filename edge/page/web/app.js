// The tabs, the notes above them, and the ticket of whatever this tab has begun.
const tabs = {};  // each may have enter(), leave(), and show(live)
const app = { tab: "", ticket: "", live: null, notice: "", errors: 0 };

// What a person has asked for: if it fails, they are told.
async function attempt(work) {
  const mine = ++app.errors;
  $("error").hidden = true;
  try {
    await work();
  } catch (error) {
    Object.assign($("error"), { textContent: sentence(error.message), hidden: false });
    pause(12000).then(() => { if (mine === app.errors) $("error").hidden = true; });
  }
}

async function every(ms, work) {
  for (;;) await Promise.all([work().catch(() => {}), pause(ms)]);
}

function say(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;  // or a screen reader would repeat it
}

const begin = async (route, body) => { app.ticket = (await call(route, body)).ticket; };
const running = (kind) => app.live?.task?.kind === kind && app.live.task.phase !== "over";

function openTab(name) {
  tabs[app.tab]?.leave?.();
  app.tab = name;
  for (const button of document.querySelectorAll("nav button")) {
    const chosen = button.dataset.tab === name;
    $(`tab-${button.dataset.tab}`).hidden = !chosen;
    if (chosen) button.setAttribute("aria-current", "page"); else button.removeAttribute("aria-current");
  }
  attempt(async () => tabs[name].enter?.());
}

function announce(state, reason) {
  $("state").className = state;
  say("word", state);
  say("reason", reason);
}

async function follow() {
  try {
    app.live = await call("live");
  } catch {
    announce("no contact", "the service does not answer, so what is shown below is old");
    return pause(500);
  }
  const { state, reason, stopped, stop_warning, damaged, needs_homing } = app.live;
  announce(state, reason + (app.notice ? `; ${app.notice}` : ""));
  followStop(stopped);
  $("watching").hidden = Boolean(sessionStorage.secret);
  $("stop-warning").hidden = !stop_warning;
  say("stop-warning", stop_warning && sentence(stop_warning));
  for (const what of ["model", "tuning"]) $(`damaged-${what}`).hidden = !(damaged[what] && app.mayChange);
  $("stopped").hidden = !(stopped && app.mayChange);
  $("unhomed").hidden = !(needs_homing && app.mayChange) || running("fit");
  followLabel(app.live.label);
  followFitting(app.live.task);
  tabs[app.tab].show?.(app.live);
}

async function unlock() {
  while (sessionStorage.secret && !app.mayChange) {
    await call("settings").then(() => { app.mayChange = true; }, () => pause(700));
  }
  $("watching").hidden = app.mayChange;
  for (const element of document.querySelectorAll(".secret")) element.hidden = !app.mayChange;
  if (app.mayChange && !(await call("live")).has_model) openTab("fit");
}

$("restore-tuning").onclick = () => attempt(() => call("restore", { tuning: true }));
$("release").onclick = () => attempt(() => call("release", {}));
$("home").onclick = $("tune-home").onclick = () => $("homing").show();  // a modal one would disable STOP
addEventListener("keydown", (event) => { if (event.key === "Escape") $("homing").close(); });
$("home-now").onclick = () => attempt(() => call("home", { hand_is_clear: true }));
for (const button of document.querySelectorAll("nav button")) button.onclick = () => {
  $("fit-outcome").hidden = true;
  openTab(button.dataset.tab);
};
new ResizeObserver(([{ target }]) => document.body.style.setProperty("--header", `${target.offsetHeight}px`)).observe(document.querySelector("header"));
addEventListener("pagehide", () => app.ticket && call("discard", { ticket: app.ticket }, { keepalive: true }));
addEventListener("DOMContentLoaded", () => {
  openTab("watch");
  unlock();
  every(50, follow);
  every(1000, async () => {
    const ticket = app.ticket;
    if (ticket) await call("alive", { ticket }).catch((error) => { if (error.status === 409 && app.ticket === ticket) app.ticket = ""; });
  });
});
