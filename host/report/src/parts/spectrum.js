// From samples to a picture of their frequencies.

import { html } from "./dom.js";

/** @import { Interval, Sound } from "./player.js" */
/** @typedef {{columns: number, rows: number, level: (x: number, y: number) => number}} Levels From 0 to 1, y upwards. */

// biome-ignore format: one colour to a bracket
const SHADES = [[4, 4, 18], [62, 16, 108], [160, 44, 112], [240, 108, 62], [253, 240, 170]];
const PALETTE = Uint8Array.from({ length: 3 * 256 }, (_, at) => {
  const place = (Math.floor(at / 3) / 256) * (SHADES.length - 1);
  const [below, above] = SHADES.slice(Math.floor(place)).map((shade) => shade[at % 3]);
  return below + (place % 1) * (above - below);
});

/** The share of each row's background that is taken off: hum recedes, but a steady sound still shows. */
const FLATTENING = 0.6;

/**
 * A canvas on which `level(x, y)`, from 0 to 1 with y upwards, runs from dark to bright.
 * @param {number} width
 * @param {number} height
 * @param {Levels["level"]} level
 */
export function picture(width, height, level, canvas = html("canvas")) {
  Object.assign(canvas, { width, height });
  const image = new ImageData(width, height);
  const pixels = image.data.fill(255);
  for (let y = 0; y < height; y++) {
    for (let x = 0, at = 4 * (height - 1 - y) * width; x < width; x++, at += 4) {
      const shade = 3 * Math.floor(255 * Math.min(Math.max(level(x, y) || 0, 0), 1));
      pixels[at] = PALETTE[shade];
      pixels[at + 1] = PALETTE[shade + 1];
      pixels[at + 2] = PALETTE[shade + 2];
    }
  }
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/** The power in each bin of windows of one size. */
class Periodogram {
  /** @param {number} size A power of two. */
  constructor(size) {
    this.size = size;
    this.real = new Float64Array(size);
    this.imaginary = new Float64Array(size);
    this.cosines = this.real.map((_, n) => Math.cos((2 * Math.PI * n) / size));
    this.reversed = new Uint16Array(size);
    for (let n = 1; n < size; n++) this.reversed[n] = (this.reversed[n >> 1] >> 1) | (n & 1 ? size >> 1 : 0);
  }

  /**
   * @param {Float32Array} samples
   * @param {number} centre
   */
  analyse(samples, centre) {
    const { size, real, imaginary, cosines } = this;
    // A window that hung over an end would see a click there.
    const start = Math.max(Math.min(Math.round(centre) - size / 2, samples.length - size), 0);
    real.fill(0).set(samples.subarray(start, start + size));
    imaginary.fill(0);
    let sum = 0;
    for (let n = 0; n < size; n++) sum += real[n];
    for (let n = 0; n < size; n++) real[n] = (real[n] - sum / size) * (1 - cosines[n]);
    for (let half = size >> 1, stride = 1; half >= 1; half >>= 1, stride *= 2) {
      for (let k = 0; k < half; k++) {
        const cos = cosines[k * stride];
        const sin = cosines[k * stride + (size >> 2)];
        for (let a = k, b = k + half; a < size; a += 2 * half, b += 2 * half) {
          const x = real[a] - real[b];
          const y = imaginary[a] - imaginary[b];
          real[a] += real[b];
          imaginary[a] += imaginary[b];
          real[b] = x * cos - y * sin;
          imaginary[b] = x * sin + y * cos;
        }
      }
    }
  }

  /** @param {number} bin */
  power(bin) {
    const at = this.reversed[bin];
    return this.real[at] * this.real[at] + this.imaginary[at] * this.imaginary[at];
  }
}

/** @type {(values: Float32Array, share: number) => number} */
const quantile = (values, share) => values.sort()[Math.floor(share * (values.length - 1))];

/**
 * Shades in which the background is dark and the loudest sound bright, whatever the recording's level.
 * @param {Float32Array} decibels Column after column.
 * @param {number} columns
 * @param {number} rows
 * @returns {Levels}
 */
function shaded(decibels, columns, rows) {
  const backgrounds = Float32Array.from({ length: rows }, (_, y) => {
    const row = new Float32Array(64).map((_, at) => decibels[Math.floor((at * columns) / 64) * rows + y]);
    return quantile(row, 0.4);
  });
  // Rows that a codec or a filter has emptied are not raised.
  const usual = quantile(backgrounds.slice(), 0.5);
  const lowered = backgrounds.map((background) => FLATTENING * Math.max(background - usual, 0));
  let loudest = -Infinity;
  for (let at = 0; at < decibels.length; at++) {
    decibels[at] -= lowered[at % rows];
    loudest = Math.max(loudest, decibels[at]);
  }
  const floor = Math.max(usual + 1, loudest - 65);
  const range = Math.max(loudest - 3 - floor, 28);
  return { columns, rows, level: (x, y) => (decibels[x * rows + y] - floor) / range };
}

/** @type {WeakMap<Sound, {asked: string, shown: Levels}>} */
const lastLevels = new WeakMap();

/**
 * A sound's last levels are kept, so that they can be worked out before they are needed.
 * @param {Sound} sound
 * @param {Interval} band
 */
export function levels(sound, band, columns = 480) {
  const [asked, last] = [`${band} ${columns}`, lastLevels.get(sound)];
  const shown = last?.asked === asked ? last.shown : measureLevels(sound, band, columns);
  lastLevels.set(sound, { asked, shown });
  return shown;
}

/**
 * @param {Sound} sound
 * @param {Interval} band
 * @param {number} columns
 */
function measureLevels({ samples, rate }, band, columns) {
  // About as sharp in time as in frequency, in a picture some three times as wide as it is high.
  const windowSeconds = 0.7 * Math.sqrt(samples.length / rate / Math.max(band[1] - band[0], 1));
  const size = 2 ** Math.min(Math.max(Math.round(Math.log2(windowSeconds * rate)), 6), 13);
  const [low, high] = band.map((frequency) => Math.round((frequency / rate) * size));
  const rows = Math.max(high - low, 1);
  const heardRows = Math.min(rows, size / 2 - low);
  const step = samples.length / columns;
  // A column shows the loudest of enough windows that no click falls between them.
  const windows = Math.max(Math.ceil((1.5 * step) / size), 1);
  const periodogram = new Periodogram(size);
  const powers = new Float32Array(columns * rows).fill(1e-9);
  for (let frame = 0; frame < columns * windows; frame++) {
    periodogram.analyse(samples, ((frame + 0.5) * step) / windows);
    for (let row = 0, at = Math.floor(frame / windows) * rows; row < heardRows; row++, at++) {
      powers[at] = Math.max(powers[at], periodogram.power(low + row));
    }
  }
  for (let at = 0; at < powers.length; at++) powers[at] = 10 * Math.log10(powers[at]);
  return shaded(powers, columns, rows);
}
