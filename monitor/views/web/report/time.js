// The recorded data, and the time axis. A position x is in seconds from the axis's left edge.

const data = JSON.parse($("#data").textContent);
const view = { from: 0, to: data.length };

function positions(steps) {
  let ticks = 0;
  return steps.map((step) => (ticks += step) * data.tick);
}

function numbers(joined) {
  let last = NaN;
  return joined.split(",").map((text) => (last = text ? Number(text) : last));
}

for (const channel of data.channels) {
  channel.changes = positions(channel.changes);
  channel.conditions = Array.from(channel.conditions, (letter) => data.conditions[letter]);
  channel.x = positions(channel.x);
  channel.onsets = positions(channel.onsets);
  for (const name in channel.curves) channel.curves[name] = numbers(channel.curves[name]);
}

for (const { position } of data.receivers.filter((receiver) => receiver.position)) {
  position.changes = positions(position.changes);
  position.conditions = Array.from(position.conditions, (letter) => data.conditions[letter]);
  for (const name of ["levels", "eastings", "northings"]) position[name] = numbers(position[name]);
}

/** The place of the last of the sorted positions that is at or before x, or -1. */
function placeOf(sorted, x) {
  let low = 0,
    high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= x) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

const conditionAt = (channel, x) => channel.conditions[placeOf(channel.changes, x)] ?? "no_data";

/** The stretches of one condition that are in view. They cover all of it. */
function* stretches(channel) {
  const { changes, conditions } = channel;
  for (
    let i = placeOf(changes, view.from);
    (changes[i] ?? -Infinity) < view.to && i < changes.length;
    i++
  ) {
    const from = Math.max(changes[i] ?? 0, view.from);
    const to = Math.min(changes[i + 1] ?? Infinity, view.to);
    if (to > from || conditions[i] === "alarm")
      yield { from, to, condition: conditions[i] ?? "no_data" };
  }
}

// From 2000 to 2100. Other scales reach this range too, so the labels say what they assume.
const looksLikeUnixTime = (t) => t > 946684800 && t < 4102444800;
const isoText = (t) => new Date(Math.round(t * 1000)).toISOString();
const secondsText = (t) => (Math.abs(t) < 1e15 ? String(Number(t.toFixed(3))) : formatNumber(t));
const utcText = (t) =>
  isoText(t)
    .replace("T", " ")
    .replace(/\.?0*Z/, "");

function timeText(x) {
  const span = data.spans.findLast((span) => span.x <= x);
  if (!span || x - span.x > span.end - span.start) return "cut from the axis";
  const t = span.start + (x - span.x);
  return `t = ${secondsText(t)} s${looksLikeUnixTime(t) ? ` · ${utcText(t)}` : ""}`;
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}

const CLOCK_STEPS = [
  1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200,
];

function clockStep(least) {
  if (least < 1) return roundStep(least);
  return CLOCK_STEPS.find((step) => step >= least) ?? 86400 * roundStep(Math.max(1, least / 86400));
}

function clockText(t, step) {
  const text = isoText(t);
  if (t % 86400 === 0) return text.slice(0, 10);
  return text.slice(11, step < 1 ? 23 : step < 60 ? 19 : 16);
}

/** Labelled positions in view, at least `least` seconds apart. */
function timeTicks(least) {
  const ticks = [];
  for (const span of data.spans) {
    const clock = looksLikeUnixTime(span.start);
    const step = clock ? clockStep(least) : roundStep(least);
    const first = Math.ceil((span.start + Math.max(0, view.from - span.x)) / step);
    for (let i = 0; i < 40; i++) {
      const t = (first + i) * step,
        x = span.x + (t - span.start);
      if (t > span.end || x > view.to) break;
      if (x >= view.from && x - (ticks.at(-1)?.x ?? -Infinity) >= least * 0.9) {
        ticks.push({ x, text: clock ? clockText(t, step) : secondsText(t) });
      }
    }
  }
  return ticks;
}

function axisTitle() {
  const clock = data.spans.find((span) => looksLikeUnixTime(span.start));
  return clock ? `UTC, from ${isoText(clock.start).slice(0, 10)}` : "t (s)";
}
