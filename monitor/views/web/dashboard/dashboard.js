// Asks the dashboard's server for the state twice a second, and trusts no answer for long.
"use strict";

const ASK_EVERY = 500; // milliseconds
const TRUST_FOR = 2000;
const STATES = { o: "ok", a: "alarm", u: "unmonitored", " ": "no_data" };
const HISTORY = { width: 240, curve: 26, strip: 6 };

const NOTHING = { feeds: [], notices: [], counts: {}, receiver: "", total: 0, unlisted: 0 };
let latest = { ...NOTHING, receivers: [], threats: [], sky: [], channels: [], alarms: [] };
let askedAt = null;
let lost = false;

const total = (counts) => Object.values(counts).reduce((sum, count) => sum + count, 0);
const chosenReceiver = () => new URLSearchParams(location.hash.slice(1)).get("receiver") ?? "";

function drawHistory(cell, { states, margins }) {
  const svg = shape(cell, "svg", {
    class: "history",
    role: "img",
    "aria-label": "Recent states and statistic",
    viewBox: `0 0 ${HISTORY.width} ${HISTORY.curve + HISTORY.strip + 2}`,
    preserveAspectRatio: "none",
  });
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
  const { state, grounds, residual, metric, margin, statistic, threshold, pfa, pmd } = channel;
  const row = element(body, "tr", "", state);
  element(row, "td", channel.name, "name");
  element(element(row, "td"), "span", grounds ? `${state} (${grounds})` : state, `state ${state}`);
  element(row, "td", Number.isFinite(residual) ? `${residual.toFixed(1)} m` : "", "wide residual");
  element(row, "td", metric, "wide");
  element(row, "td", formatNumber(margin, 3), "number wide");
  drawHistory(element(row, "td"), channel.history);
  const figures = [statistic, threshold].map((value) => formatNumber(value, 3));
  const shift = formatNumber(channel.min_shift, 3) + (channel.by_residual ? " m" : "");
  figures.push(formatProbability(pfa), formatProbability(pmd), shift);
  for (const figure of figures) element(row, "td", figure, "number wide");
}

function addReceiver(body, { name, word, state, counts, position, trouble }) {
  const row = element(body, "tr", "", state);
  element(element(row, "td", "", "name"), "a", name).href = `#${new URLSearchParams({ receiver: name })}`;
  element(element(row, "td"), "span", word, `state ${state}`);
  const bar = shape(element(row, "td", "", "wide"), "svg", { class: "shares", "aria-hidden": true });
  let x = 0;
  for (const [state, count] of Object.entries(counts)) {
    const width = (100 * count) / total(counts);
    shape(bar, "rect", { class: state, x: `${x}%`, width: `${width}%`, height: "100%" });
    x += width;
  }
  for (const count of [counts.alarm, counts.unmonitored])
    element(row, "td", count || "", "number wide");
  element(row, "td", `${counts.ok} of ${total(counts)}`, "number");
  addPositionCell(row, position);
  element(row, "td", trouble, "trouble wide");
}

function addVerdict(section, { name, word, state, trouble, action }) {
  const line = element(section, "div", "", state);
  element(line, "h2", name);
  element(line, "span", word, `state ${state}`);
  element(line, "span", trouble);
  if (action) element(section, "p", action.replaceAll("`", ""), "faint");
}

function addAlarm(body, alarm) {
  const row = element(body, "tr");
  element(row, "td", `${alarm.ago} ago`);
  element(row, "td", alarm.name, "name");
  element(row, "td", alarm.evidence, "wide");
  element(row, "td", alarm.t, "wide");
  element(row, "td", alarm.lasted);
  element(row, "td", alarm.then ?? "still in alarm");
}

/** Only children that differ are replaced, or a link would vanish in the middle of a click. */
function fill(parent, items, add) {
  const fragment = new DocumentFragment();
  for (const item of items) add(fragment, item);
  const [old, fresh] = [[...parent.children], [...fragment.children]];
  fresh.forEach((child, i) => {
    if (!old[i]) parent.append(child);
    else if (!old[i].isEqualNode(child)) old[i].replaceWith(child);
  });
  for (const child of old.slice(fresh.length)) child.remove();
}

function render(state) {
  const { feeds, notices, counts, receiver, receivers, channels, unlisted, alarms } = state;
  const dead = !feeds.some((feed) => feed.alive);
  document.body.classList.toggle("dead", dead);
  const attacked = receivers.find((each) => each.diagnosed);
  const news = attacked?.word ?? (counts.alarm ? `${counts.alarm} in alarm` : "");
  document.title = `${dead ? "no feed · " : news ? `▲ ${news} · ` : ""}sam-monitor`;
  $("#verdict").classList.toggle("diagnosed", Boolean(attacked));
  $("#banner").hidden = !notices.length;
  if ($("#banner").textContent !== notices.join("\n"))
    $("#banner").textContent = notices.join("\n");
  $("#feeds").textContent = feeds.map((feed) => feed.text).join("\n");
  $("#back").hidden = !chosenReceiver();
  if ($("#back").textContent !== `← ${counted(state.total, "receiver")}`)
    $("#back").textContent = `← ${counted(state.total, "receiver")}`;
  $("#verdict").hidden = !(receiver && receivers.length);
  fill($("#verdict"), receiver ? receivers : [], addVerdict);
  fill($("#counts"), ["alarm", "unmonitored", "ok"], (list, state) => {
    element(list, "li", `${counts[state]} ${state}`, counts[state] ? state : "");
  });
  $("#receivers").hidden = Boolean(receiver) || !receivers.length;
  fill($("#receivers tbody"), receiver ? [] : receivers, addReceiver);
  $("#receivers").classList.toggle("positioned", receivers.some((each) => each.position));
  drawPosition(receiver && receivers[0]?.position, state.past);
  drawSignals(state.sky, channels);
  $("#channels").hidden = !channels.length;
  fill($("#channels tbody"), channels, addChannel);
  $("#channels").classList.toggle("with-residuals", channels.some((c) => Number.isFinite(c.residual)));
  $("#outranked").hidden = !channels.some((channel) => channel.by_residual);
  $("#unlisted").textContent = unlisted
    ? `${unlisted} more, none in a worse state. Filter to see them.`
    : "";
  $("#threats").textContent = state.threats.join(" ");
  fill($("#alarms tbody"), alarms, addAlarm);
  $("#alarms").hidden = !alarms.length;
  $("#no-alarms").hidden = alarms.length > 0;
}

/** The last answer, with every verdict taken back. */
function withdrawn(state) {
  const unknown = (counts) => ({ ok: 0, alarm: 0, unmonitored: total(counts) });
  return {
    ...state,
    feeds: [],
    notices: [`No answer from the dashboard at ${location.host}. Every channel is unmonitored.`],
    counts: unknown(state.counts),
    receivers: state.receivers.map(({ name, counts, position }) => ({
      name,
      position: position && LAPSED,
      counts: unknown(counts),
      word: "unmonitored",
      state: "unmonitored",
    })),
    past: null, // its right edge would pass for the present
    threats: [],
    sky: state.sky.map((mark) => ({ ...mark, state: "unmonitored" })),
    channels: state.channels.map(({ name, metric, history }) => ({
      name,
      metric,
      history,
      state: "unmonitored",
      grounds: "stale",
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
    const query = new URLSearchParams({ receiver: chosenReceiver(), match: $("#match").value });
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

addEventListener("hashchange", () => {
  $("#match").value = "";
  scrollTo(0, 0);
});
setInterval(checkAge, 100);
document.addEventListener("visibilitychange", checkAge);
ask();
