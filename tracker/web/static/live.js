"use strict";
const $ = (id) => document.getElementById(id);
const QUANTITIES = [...document.querySelectorAll("[data-colour]")].map((node) => node.id);
let day = null, facts = null, chosenDate = "";

async function call(path, options) {
  const reply = await fetch(path, { signal: AbortSignal.timeout(10000), ...options });
  const body = await reply.json();
  if (!reply.ok) throw new Error(body.error);
  return body;
}

function draw(svg, tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  svg.append(node);
}

// Clears the picture, draws its grid, and returns functions from data to pixels.
function frame(svg, [x0, x1], [y0, y1], xTicks, yTicks, xLabel) {
  svg.replaceChildren();
  const right = svg.clientWidth - 20, bottom = svg.clientHeight - 24;
  const x = (v) => 40 + ((v - x0) / (x1 - x0)) * (right - 40), y = (v) => bottom - ((v - y0) / (y1 - y0)) * (bottom - 8);
  for (const v of yTicks) {
    draw(svg, "path", { d: `M40 ${y(v)}H${right}`, stroke: "#ddd" });
    draw(svg, "text", { x: 35, y: y(v) + 4, "text-anchor": "end" }, v);
  }
  for (const v of xTicks) draw(svg, "text", { x: x(v), y: bottom + 18, "text-anchor": "middle" }, xLabel(v));
  return [x, y];
}

function ticks(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function line(svg, [x, y], xs, ys, longestGap, style) {
  const joined = (i) => i && ys[i - 1] !== null && xs[i] - xs[i - 1] <= longestGap;
  const d = ys.map((v, i) => (v === null ? "" : `${joined(i) ? "L" : "M"}${x(xs[i]).toFixed(1)} ${y(v).toFixed(1)}`));
  draw(svg, "path", { d: d.join(""), fill: "none", "stroke-width": 2, ...style });
}

function clock(seconds, options = { timeStyle: "short" }) {
  return new Date(seconds * 1000).toLocaleString("en-GB", { ...options, timeZone: day ? day.timezone : "UTC" });
}

function drawDay() {
  const clear = day.clear_sky, span = [clear.times_s[0], clear.times_s.at(-1)];
  const top = 1.05 * Math.max(250, ...clear.ghi, ...QUANTITIES.flatMap((name) => day[name]));
  const hours = ticks(...span, 3600).filter((t) => parseInt(clock(t)) % (innerWidth < 600 ? 6 : 3) === 0);
  const scales = frame($("chart"), span, [0, top], hours, ticks(0, top, 250), clock);
  line($("chart"), scales, clear.times_s, clear.ghi, Infinity, { stroke: "#555", "stroke-dasharray": "5 4" });
  for (const name of QUANTITIES) {
    line($("chart"), scales, day.times_s, day[name], 60, { stroke: $(name).dataset.colour });
    const total = day.insolation_kwh_per_m2[name];
    $(`${name}-total`).textContent = total === null ? "" : `${total.toFixed(2)} kWh/m² ${chosenDate ? "that day" : "today"}`;
  }
}

async function refreshSky() {
  const reply = await fetch("sky", { signal: AbortSignal.timeout(10000) }).catch(() => null);
  $("sky").innerHTML = reply?.ok ? await reply.text().catch(() => "") : $("sky").innerHTML; // it holds no one's text
  setTimeout(refreshSky, 5000);
}

function showAngles() {
  if (!$("angles") || !facts || facts.hour_axis_deg === null) return;
  const pointing = facts.pointing_error_deg ? ` It points to ${facts.pointing_error_deg.toFixed(3)}° (95 %).` : "";
  $("angles").textContent = `The tube is at hour ${facts.hour_axis_deg.toFixed(2)}°, declination ${facts.declination_axis_deg.toFixed(2)}°.${pointing}`;
}

async function refreshStatus() {
  facts = await call("api/status").catch(() => null);
  $("state").textContent = !facts ? "no connection" : facts.running ? facts.state : "the service is not running";
  $("time").textContent = facts ? `· ${clock(Date.parse(facts.time) / 1000, { dateStyle: "medium", timeStyle: "long" })}` : "";
  for (const name of QUANTITIES) $(name).textContent = (facts?.[name] ?? facts?.channels[$(name).dataset.channel])?.toFixed(0).replace(/^-0$/, "0") ?? "–";
  const pump = facts?.cooling, celsius = (place) => `${place} ${pump[`${place}_temp_c`]?.toFixed(1) ?? "–"} °C`;
  $("cooling").textContent = pump ? `Pump ${pump.pump ? "on" : `off: ${pump.reason}`}. Panels: ${celsius("cooled")}, ${celsius("uncooled")}.` : "";
  const paragraph = (alert) => Object.assign(document.createElement("p"), { className: "alert", textContent: alert.message });
  $("alerts").replaceChildren(...(facts?.alerts ?? []).map(paragraph));
  showAngles();
  setTimeout(refreshStatus, 1000);
}

async function refreshDay() {
  day = await call(`api/day?date=${chosenDate}`).catch(() => day);
  if (!day) return;
  $("date").value = day.date;
  $("minutes").href = `export.csv?date=${day.date}`;
  $("samples").href = `export.csv?date=${day.date}&samples`;
  drawDay();
}

async function command(path) {
  try {
    const reply = await call(`api/${path}`, { method: "POST", headers: { Authorization: `Bearer ${$("token").value}` } });
    Object.assign($("answer"), { className: "", textContent: reply.message ?? "" });
    return true;
  } catch (error) {
    Object.assign($("answer"), { className: "alert", textContent: error.message });
    return false;
  }
}

for (const button of document.querySelectorAll("[data-command]")) button.onclick = () => command(button.dataset.command);
for (const button of document.querySelectorAll("[data-toward]")) {
  let press = null;
  button.onpointerdown = async () => {
    const mine = (press = {});
    while (press === mine && !document.hidden) {
      if (!(await command(`jog?toward=${button.dataset.toward}`))) return;
      await new Promise((resolve) => setTimeout(resolve, 150));
    }
    command("stop");
  };
  button.onpointerup = button.onpointerleave = button.onpointercancel = () => (press = null);
  button.oncontextmenu = () => false;
}
$("date").onchange = () => ((chosenDate = $("date").value), refreshDay());
onresize = () => day && drawDay();
if ($("sky")) refreshSky();
setInterval(refreshDay, 60000);
refreshDay().then(refreshStatus);
