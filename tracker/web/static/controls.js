"use strict";
// The live page's commands. Each says when it was given, so that the last one wins at the station.
const HOLD_BEFORE_JOG_MS = 300, RENEW_JOG_MS = 150, SWIPE_PX = 10;
const DONE = {
  stop: "Stopped. It is held until Resume.",
  resume: "Resumed: it follows the sun.",
  park: "Going home, where it is held until Resume.",
  align: "Aligned: it follows the sun from here.",
  "find-sun": "Finding the sun…",
};
let press = null, findingSince = null, latest = 0;

function say(level, text) {
  $("answer").className = `banner ${level}`;
  setText($("answer"), text);
}

function post(path, issued) {
  const headers = { Authorization: `Bearer ${$("token").value.trim().replace(/[^ -~]/g, "?")}` };
  return call(`api/${path}${path.includes("?") ? "&" : "?"}issued=${issued}&sent=${stationSeconds()}`, { method: "POST", headers });
}

async function command(button) {
  const name = button.dataset.command, label = button.textContent;
  if (button.dataset.ask && !confirm(button.dataset.ask)) return;
  const mine = ++latest;
  if (name !== "cleaned") press = findingSince = null;
  say("warning", `${label}: sent, and not yet answered.`);
  try {
    const reply = await post(name, stationSeconds());
    if (mine !== latest) return;
    say("ok", reply.message ?? DONE[name]);
    if (name === "find-sun") findingSince = seconds();
  } catch (error) {
    if (mine === latest) say("problem", `${label} ${error.isLost ? "may not have arrived" : "was refused"}: ${error.message}.`);
  }
}

onStatus = (askedAt) => {
  if (findingSince === null || askedAt < findingSince || !facts.aligning) return;
  const { busy, activity, outcome } = facts.aligning;
  if (busy) return say("warning", `Finding the sun: ${activity || "on its way"}…`);
  findingSince = null;
  outcome === "aligned" ? say("ok", "The sun was found, and the mount is aligned.") : say("problem", `The sun was not found: ${outcome}.`);
};

// It waits first, so that a swipe or a stray tap which begins on a button moves nothing.
async function jog(button, waitMs) {
  const own = (press = {}), way = button.dataset.toward, pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  if (!$("token").value) return say("problem", "Type the token first.");
  await pause(waitMs);
  if (press !== own) return;
  const mine = ++latest, issued = stationSeconds();
  findingSince = null;
  button.classList.add("pressed");
  try {
    while (press === own && !document.hidden) {
      await post(`jog?toward=${way}`, issued);
      if (mine === latest) say("warning", `Jogged ${way}. It is held until Resume.`);
      await pause(RENEW_JOG_MS);
    }
    if (mine === latest) await post("jog?toward=nowhere", issued);
  } catch (error) {
    if (mine === latest) say("problem", `The jog has ended: ${error.message}.`);
  }
  button.classList.remove("pressed");
}

for (const button of document.querySelectorAll("[data-command]")) button.onclick = () => command(button);
for (const button of document.querySelectorAll("[data-toward]")) {
  let from = null;
  button.onpointerdown = (event) => ((from = event), jog(button, HOLD_BEFORE_JOG_MS));
  button.onpointermove = (event) => from && Math.hypot(event.x - from.x, event.y - from.y) > SWIPE_PX && button.onpointerup();
  button.onpointerup = button.onpointerleave = button.onpointercancel = () => from && (press = from = null);
  button.onkeydown = (event) => {
    const way = { ArrowUp: "north", ArrowDown: "south", ArrowLeft: "east", ArrowRight: "west", " ": button.dataset.toward, Enter: button.dataset.toward }[event.key];
    if (way) event.preventDefault();
    if (way && !event.repeat) jog(document.querySelector(`[data-toward=${way}]`), 0);
  };
  button.onkeyup = button.onblur = () => from || (press = null);
  button.oncontextmenu = () => false;
}
$("token").value = sessionStorage.getItem("token") ?? "";
$("token").oninput = () => sessionStorage.setItem("token", $("token").value);
