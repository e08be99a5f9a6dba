// The secret and the stop button. They load first, so that STOP waits for no other script.
const $ = (id) => document.getElementById(id);
const pause = (ms) => new Promise((done) => setTimeout(done, ms));
const stopButton = { sending: false, down: false, pressedAt: -Infinity };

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
  if (reply.status === 401) {
    if (sessionStorage.secret && $("why-watching")) $("why-watching").textContent = "its link has a wrong or old secret";
    delete sessionStorage.secret;
    drawStop();
  }
  const answer = await reply.json();
  if (!reply.ok) throw Object.assign(new Error(answer.error), { status: reply.status });
  return answer;
}

function drawStop() {
  const { sending, down } = stopButton;
  $("stop").hidden = !sessionStorage.secret;
  $("no-stop").hidden = Boolean(sessionStorage.secret);
  $("stop").setAttribute("aria-pressed", sending || down);
  $("stop").textContent = sending ? "STOPPING" : down ? "STOPPED" : "STOP";
}

const alarm = (text) => Object.assign($("error"), { textContent: text, hidden: !text });

// It asks again and again: a server that is being replaced loses the request that it had.
async function pressStop() {
  if (stopButton.sending) return;
  for (stopButton.sending = true; sessionStorage.secret; await pause(100)) {
    drawStop();
    if (await call("stop", {}, { signal: AbortSignal.timeout(1000) }).catch(() => null)) {
      Object.assign(stopButton, { down: true, pressedAt: performance.now() });
      break;
    }
    alarm("STOP has not reached the service. If the hand moves, switch off its supply.");
  }
  stopButton.sending = false;
  alarm(sessionStorage.secret ? "" : "This page cannot stop the hand. Use a page with the secret, or the hand's power switch.");
  drawStop();
}

// News that left the service before the press must not lift the button.
function followStop(down) {
  stopButton.down = down || performance.now() - stopButton.pressedAt < 500;
  drawStop();
}

$("stop").onclick = pressStop;
addEventListener("keydown", (event) => { if (event.key === "Escape") pressStop(); });
drawStop();
