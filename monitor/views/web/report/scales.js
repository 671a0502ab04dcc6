// Vertical scales. Each maps a value to a height from 0 to 1, and has labelled ticks.

/** The range of the values, without any that lie absurdly far from the rest. */
function saneRange(values) {
  const sorted = Float64Array.from(values.filter(Number.isFinite)).sort();
  if (!sorted.length) return [0, 1];
  const trim = Math.min(Math.max(2, sorted.length >> 6), (sorted.length - 1) >> 1);
  const low = sorted[trim],
    high = sorted[sorted.length - 1 - trim];
  const reach = 20 * (high - low || Math.abs(high) / 20 || 1);
  return [sorted.find((v) => v >= low - reach), sorted.findLast((v) => v <= high + reach)];
}

/** The divergence and the residual are about 0, and their spikes are what they have to show. */
function spikyRange(values, least) {
  const metres = values.filter((value) => Math.abs(value) < 1000);
  return extent(metres, -least, least);
}

function makeScale([low, high], warp, ticks, format) {
  const margin = (warp(high) - warp(low)) * 0.07 || Math.abs(warp(high)) * 0.07 || 1;
  const bottom = warp(low) - margin,
    top = warp(high) + margin;
  return { height: (value) => (warp(value) - bottom) / (top - bottom), ticks, format };
}

function evenTicks([low, high]) {
  const step = roundStep((high - low) / 5);
  if (!(step > 0)) return [low];
  return [0, 1, 2, 3, 4, 5].map((i) => (Math.ceil(low / step) + i) * step);
}

function metricScale(range) {
  return makeScale(
    range,
    (value) => value,
    evenTicks(range),
    (value) => formatNumber(value, 6),
  );
}

const extent = (values, low, high) =>
  values
    .filter(Number.isFinite)
    .reduce(([least, most], value) => [Math.min(least, value), Math.max(most, value)], [low, high]);
const DECADES = [1, 2, 3, 4, 5, 6, 7].map((power) => 10 ** power);

/** Linear near 0 and logarithmic beyond, since S can be of either sign and dwarf h. */
function statisticScale(statistics, thresholds) {
  const sane = statistics.filter((value) => Math.abs(value) < 1e7);
  const top = statistics.some((value) => value >= 1e7) ? 1000 : 1;
  const range = extent(sane.concat(thresholds), -1, top);
  const ticks = [0, ...DECADES, ...DECADES.map((tick) => -tick), 30, -30, 5, -5];
  return makeScale(range, (value) => Math.asinh(value / 10), ticks, formatNumber);
}

const LEAST_PROBABILITY = 1e-15;

function probabilityScale(values) {
  const [least, most] = extent(values, 1, 0).map((p) => Math.log10(Math.max(p, LEAST_PROBABILITY)));
  const [low, high] =
    least <= most ? [Math.ceil(least - 1.1), Math.min(0, Math.ceil(most + 0.1))] : [-4, 0];
  const ticks = [high, low, Math.round((low + high) / 2)].map((power) => 10 ** power);
  const format = (p) => (p > 0.5 ? "1" : p.toExponential(0));
  // A smaller bound is drawn at the floor, which is still a true bound.
  const warp = (p) => Math.log10(Math.max(p, LEAST_PROBABILITY));
  return makeScale([10 ** low, 10 ** high], warp, ticks, format);
}
