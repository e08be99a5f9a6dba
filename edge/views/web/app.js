// The secret, the tabs, the stop button, and the ticket of whatever this tab has begun.
const $ = (id) => document.getElementById(id);
const pause = (ms) => new Promise((done) => setTimeout(done, ms));
const tabs = {};  // each may have enter(), leave(), and show(live)
const app = { tab: "", ticket: "", live: null, notice: "", errors: 0 };

if (location.hash.length > 1) {  // out of the address bar, and so out of screenshots
  sessionStorage.secret = location.hash.slice(1);
  history.replaceState(null, "", location.pathname);
}
addEventListener("hashchange", () => location.reload());

async function call(route, body, options = {}) {
  const headers = sessionStorage.secret ? { Authorization: `Bearer ${sessionStorage.secret}` } : {};
  const sent = body ? { method: "POST", body: JSON.stringify(body) } : { signal: AbortSignal.timeout(5000) };
  const reply = await fetch(route, { headers, ...sent, ...options }).catch(() => {
    throw new Error("the service does not answer; check the connection");
  });
  const answer = await reply.json();
  if (!reply.ok) throw Object.assign(new Error(answer.error), { status: reply.status });
  return answer;
}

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
  const { state, reason, stopped, needs_homing } = app.live;
  announce(state, reason + (app.notice ? `; ${app.notice}` : ""));
  $("stopped").hidden = !(stopped && app.mayChange);
  $("unhomed").hidden = !(needs_homing && app.mayChange) || running("fit");
  tabs[app.tab].show?.(app.live);
}

async function unlock() {
  while (sessionStorage.secret && !app.mayChange) {
    await call("settings").then(() => { app.mayChange = true; }, async (error) => {
      if (error.status === 401) delete sessionStorage.secret;
      await pause(700);
    });
  }
  $("watching").hidden = app.mayChange;
  for (const element of document.querySelectorAll(".secret")) element.hidden = !app.mayChange;
  if (app.mayChange && !(await call("live")).has_model) openTab("fit");
}

const stop = () => attempt(() => call("stop", {}));
$("stop").onclick = stop;
addEventListener("keydown", (event) => { if (event.key === "Escape" && app.mayChange && !$("homing").open) stop(); });
$("release").onclick = () => attempt(() => call("release", {}));
$("home").onclick = $("tune-home").onclick = () => $("homing").showModal();
$("home-now").onclick = () => attempt(() => call("home", { hand_is_clear: true }));
for (const button of document.querySelectorAll("nav button")) button.onclick = () => openTab(button.dataset.tab);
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
