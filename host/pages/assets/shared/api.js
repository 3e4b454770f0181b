// Talks to Hearken. Every failure is an Error whose message can be shown.

import { soundOfWav } from "../parts/player.js";

/** @typedef {Record<string, string | number | boolean | null | undefined>} Query */

/** A poll that gets no answer in this many milliseconds has failed, as when a station loses power. */
const POLL_TIMEOUT = 8000;

/** Hearken did not answer at all. */
export class Unreachable extends Error {}

/**
 * @param {string} path
 * @param {Query} query
 * @param {RequestInit} [options]
 */
export async function request(path, query = {}, options = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== null && value !== undefined);
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  const response = await fetch(given.length ? `${path}?${search}` : path, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Unreachable("Hearken does not answer.");
  });
  if (response.ok) return response;
  throw new Error(sentence(await response.text()));
}

/** @param {string} message As the command line would print it. */
export function sentence(message) {
  const text = message.replace(/^[a-z]+(?= )/, (word) => word[0].toUpperCase() + word.slice(1));
  return /[.?!=]$/.test(text) ? text : `${text}.`;
}

/** @type {(path: string, query?: Query) => Promise<any>} */
export const get = async (path, query) => (await request(path, query)).json();

/**
 * @param {string} path
 * @param {unknown} [body] A file is sent as it is, and anything else as JSON.
 * @param {Query} [query]
 * @returns {Promise<any>}
 */
export async function post(path, body = {}, query = {}) {
  const sent = body instanceof Blob ? body : JSON.stringify(body);
  return (await request(path, query, { method: "POST", body: sent })).json();
}

/**
 * @param {string} path
 * @param {Query & {from?: number}} [query] `from` is also taken as the sound's start.
 * @param {AbortSignal} [signal]
 */
export async function getSound(path, query = {}, signal = undefined) {
  return soundOfWav(await (await request(path, query, { signal })).arrayBuffer(), query.from);
}

/**
 * Asks again and again, one request at a time, through failures and restarts. It rests while the page is hidden.
 * @param {string | (() => string)} path
 * @param {number} pause In milliseconds.
 * @param {(value: any) => void} onvalue
 * @param {(error: Error) => void} onerror
 * @returns {() => void} Asks again without waiting for the pause to end.
 */
export function poll(path, pause, onvalue, onerror) {
  let [timer, isAsking, isWanted] = [0, false, false];
  const ask = async () => {
    clearTimeout(timer);
    isWanted = isAsking;
    if (isAsking || document.hidden) return;
    isAsking = true;
    const signal = AbortSignal.timeout(POLL_TIMEOUT);
    await request(typeof path === "string" ? path : path(), {}, { signal })
      .then((response) => response.json())
      .then(onvalue, onerror)
      .finally(() => {
        isAsking = false;
        timer = window.setTimeout(ask, isWanted ? 0 : pause);
      });
  };
  document.addEventListener("visibilitychange", ask);
  ask();
  return ask;
}
