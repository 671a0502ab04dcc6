// Asks the dashboard's server for the state twice a second, and trusts no answer for long.
"use strict";

const ASK_EVERY = 500; // milliseconds
const TRUST_FOR = 2000;
const STATES = { o: "ok", a: "alarm", u: "unmonitored", " ": "no_data" };
const HISTORY = { width: 240, curve: 26, strip: 6 };

let latest = { feeds: [], notices: [], counts: {}, channels: [], unlisted: 0, alarms: [] };
let askedAt = null;
let lost = false;

function element(parent, tag, text = "", className = "") {
  const child = Object.assign(document.createElement(tag), { textContent: text, className });
  parent.append(child);
  return child;
}

function drawHistory(cell, { states, margins }) {
  const svg = shape(cell, "svg", { role: "img", "aria-label": "Recent states and statistic" });
  const step = HISTORY.width / states.length;
  for (const { 0: run, index } of states.matchAll(/(.)\1*/g)) {
    const state = STATES[run[0]],
      y = state === "alarm" ? HISTORY.curve : HISTORY.curve + 2;
    shape(svg, "rect", {
      class: state,
      x: index * step,
      width: run.length * step,
      y,
      height: HISTORY.strip + 2,
    });
  }
  // Logarithmic away from the threshold, which an alarm can pass by orders of magnitude.
  const levels = margins.map((margin) => (margin === null ? null : Math.asinh(margin / 10)));
  const low = Math.min(-1, ...levels),
    high = Math.max(1, ...levels);
  const y = (level) => (1 + ((level - low) / (high - low)) * (HISTORY.curve - 3)).toFixed(1);
  const points = levels.map((level, i) => {
    if (level === null) return "";
    return `${(levels[i - 1] ?? null) === null ? "M" : "L"}${i * step} ${y(level)}h${step / 2}`;
  });
  shape(svg, "path", { class: "threshold", d: `M0 ${y(0)}H${HISTORY.width}` });
  shape(svg, "path", { class: "curve", d: points.join("") });
}

function addChannel(body, channel) {
  const { state, reason, metric, margin, statistic, threshold, pfa, pmd, min_shift } = channel;
  const row = element(body, "tr", "", state);
  element(row, "td", channel.name, "name");
  element(element(row, "td"), "span", reason ? `${state} (${reason})` : state, "state");
  element(row, "td", metric);
  element(row, "td", formatNumber(margin, 3), "number");
  drawHistory(element(row, "td"), channel.history);
  for (const value of [statistic, threshold]) element(row, "td", formatNumber(value, 3), "number");
  for (const value of [pfa, pmd]) element(row, "td", formatProbability(value), "number");
  element(row, "td", formatNumber(min_shift, 3), "number");
}

function addAlarm(body, alarm) {
  const row = element(body, "tr");
  element(row, "td", new Date(alarm.seen * 1000).toLocaleString("sv"));
  element(row, "td", alarm.name, "name");
  element(row, "td", alarm.t);
  element(row, "td", `${Math.round(alarm.lasted)} s`);
  element(row, "td", alarm.then ?? "still in alarm");
}

function fill(parent, items, add) {
  const fragment = new DocumentFragment();
  for (const item of items) add(fragment, item);
  parent.replaceChildren(fragment);
}

function render({ feeds, notices, counts, channels, unlisted, alarms }) {
  const dead = !feeds.some((feed) => feed.alive);
  document.body.classList.toggle("dead", dead);
  document.title = `${dead ? "no feed · " : counts.alarm ? `▲ ${counts.alarm} in alarm · ` : ""}sam-monitor`;
  $("#banner").hidden = !notices.length;
  if ($("#banner").textContent !== notices.join("\n"))
    $("#banner").textContent = notices.join("\n");
  $("#feeds").textContent = feeds.map((feed) => feed.text).join("\n");
  fill($("#counts"), Object.entries(counts), (list, [state, count]) => {
    element(list, "li", `${count} ${state}`, count ? state : "");
  });
  fill($("#channels tbody"), channels, addChannel);
  $("#unlisted").textContent = unlisted
    ? `${unlisted} more channels, none in a worse state. Filter to see them.`
    : "";
  fill($("#alarms tbody"), alarms, addAlarm);
  $("#alarms").hidden = !alarms.length;
  $("#no-alarms").hidden = alarms.length > 0;
}

/** The last answer, with every verdict taken back. */
function withdrawn(state) {
  const total = Object.values(state.counts).reduce((sum, count) => sum + count, 0);
  return {
    ...state,
    feeds: [],
    notices: [`No answer from the dashboard at ${location.host}. Every channel is unmonitored.`],
    counts: { ok: 0, alarm: 0, unmonitored: total },
    channels: state.channels.map(({ name, metric, history }) => ({
      name,
      metric,
      history,
      state: "unmonitored",
      reason: "stale",
    })),
    alarms: state.alarms.map((alarm) => ({ ...alarm, then: alarm.then ?? "unknown" })),
  };
}

// One clock stops while the computer sleeps, and the other can be set back.
const clocks = () => [performance.now(), Date.now()];
const isOld = (then) => clocks().some((now, i) => now - then[i] > TRUST_FOR);

function lose() {
  if (!lost) render(withdrawn(latest));
  lost = true;
}

async function ask() {
  const asked = clocks();
  try {
    const query = new URLSearchParams({ match: $("#match").value });
    const response = await fetch(`state?${query}`, { signal: AbortSignal.timeout(TRUST_FOR) });
    const state = await response.json();
    if (isOld(asked)) throw new Error("the answer came too late");
    lost = false;
    render(state);
    [latest, askedAt] = [state, asked];
  } catch {
    lose();
  }
  setTimeout(ask, ASK_EVERY);
}

function checkAge() {
  if (askedAt && isOld(askedAt)) lose();
}

setInterval(checkAge, 100);
document.addEventListener("visibilitychange", checkAge);
ask();
