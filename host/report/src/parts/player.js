// Plays one sound at a time, at a level and a pitch that people can hear.

/** @typedef {{samples: Float32Array, rate: number, from: number}} Sound `from` is in seconds of its recording. */
/** @typedef {[number, number]} Interval Seconds or hertz, the lower first. */

/** Wind and handling lie below this many hertz, and would keep a quiet call from being raised. */
const RUMBLE_HZ = 80;
const PLAYED_PEAK = 0.7;
const FADE_SECONDS = 0.005;

/** @type {AudioContext | undefined} */
let loudspeaker;
/** @type {(() => void) | undefined} */
let stopPlaying;

/**
 * @param {ArrayBuffer} bytes Mono, 16 bits, with the header of 44 bytes that Hearken writes.
 * @returns {Sound}
 */
export function soundOfWav(bytes, from = 0) {
  const stored = new Int16Array(bytes, 44, (bytes.byteLength - 44) >> 1);
  return { samples: new Float32Array(stored), rate: new DataView(bytes).getUint32(24, true), from };
}

/** @type {(sound: Sound) => Interval} */
export const spanOf = ({ samples, rate, from }) => [from, from + samples.length / rate];

/**
 * All that a sound can hold, but for ultrasound at a rate that is also used for birds and music.
 * @type {(sound: Sound) => Interval}
 */
export const bandOf = ({ rate }) => [0, rate > 96000 ? rate / 2 : Math.min(rate / 2, 24000)];

/**
 * Ultrasound plays slower, and infrasound faster.
 * @param {Interval} band
 */
export function speedFor(band) {
  if (band[1] > 24000) return 0.1;
  return band[1] < 1000 ? 4 : 1;
}

/**
 * Without what lies under `lowest` hertz, at full level, and with no click at either end.
 * @param {Float32Array} samples
 * @param {number} rate
 * @param {number} lowest
 */
function raised(samples, rate, lowest) {
  const kept = Math.exp((-2 * Math.PI * lowest) / rate);
  const heard = new Float32Array(samples.length);
  let peak = 1e-9;
  for (let at = 1; at < samples.length; at++) {
    heard[at] = kept * (heard[at - 1] + samples[at] - samples[at - 1]);
    peak = Math.max(peak, Math.abs(heard[at]));
  }
  const fade = Math.min(FADE_SECONDS * rate, heard.length / 10);
  return heard.map((x, at) => (x * PLAYED_PEAK * Math.min(1, at / fade, (heard.length - at) / fade)) / peak);
}

export function stop() {
  stopPlaying?.();
}

/**
 * Stops whatever is playing, and plays this.
 * @param {Sound} sound
 * @param {object} [options]
 * @param {Interval} [options.band] The frequencies of interest.
 * @param {Interval} [options.span] The seconds to play.
 * @param {number} [options.speed] In place of the one that suits the band.
 * @param {(seconds: number | null) => void} [options.onprogress] Told null at the end.
 */
export function play(sound, { band = bandOf(sound), span = spanOf(sound), speed, onprogress } = {}) {
  stop();
  const [first, last] = span.map((time) => Math.max(Math.round((time - sound.from) * sound.rate), 0));
  const lowest = Math.max(band[0], Math.min(RUMBLE_HZ, band[1] / 100));
  const samples = raised(sound.samples.subarray(first, last), sound.rate, lowest);
  if (samples.length === 0) return;

  const pace = speed ?? speedFor(band);
  // Browsers are only bound to take buffers at these rates.
  const sampleRate = Math.min(Math.max(sound.rate * pace, 8000), 96000);
  const buffer = new AudioBuffer({ length: samples.length, sampleRate });
  buffer.copyToChannel(samples, 0);
  loudspeaker ??= new AudioContext();
  const context = loudspeaker;
  context.resume();
  const source = new AudioBufferSourceNode(context, { buffer, playbackRate: (sound.rate * pace) / sampleRate });
  source.connect(context.destination);
  source.start();

  const began = context.currentTime;
  let frame = 0;
  const follow = () => {
    onprogress?.(sound.from + first / sound.rate + (context.currentTime - began) * pace);
    frame = requestAnimationFrame(follow);
  };
  follow();
  source.onended = stop;
  stopPlaying = () => {
    stopPlaying = undefined;
    source.onended = null;
    source.stop();
    cancelAnimationFrame(frame);
    onprogress?.(null);
  };
}
