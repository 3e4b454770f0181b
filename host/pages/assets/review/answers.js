// Saves answers one after another, in the order given, and takes them back.

import { post } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { refresh } from "./state.js";

/** @typedef {"right" | "wrong" | "unsure"} Verdict */

/**
 * @typedef {object} Answer
 * @property {number} onset
 * @property {number} offset
 * @property {string} label
 * @property {Verdict | null} verdict
 * @property {string | null} correct What a wrong one really is.
 */

/**
 * @typedef {object} Source
 * @property {string | null} recording Null if only the project's copy of a mark's sound can be had.
 * @property {string} name
 * @property {string | null} mark
 * @property {number} [unsaved] How many changes are on their way to marks.csv.
 */

/** @typedef {Answer & Source} Stretch A candidate, an event or a mark. Its verdict is always what marks.csv holds. */
/** @typedef {[Stretch, Partial<Answer>]} Edit */

/** Fires `change` when any stretch has changed. */
export const answers = new EventTarget();
const announce = () => answers.dispatchEvent(new Event("change"));

/** @type {Map<string, Stretch>} By mark, so that every tab and the undo list hold the same object. */
const marked = new Map();
/** @type {{edits: Edit[], reveal: () => void}[]} */
const history = [];
/** @type {Promise<unknown>} */
let queue = Promise.resolve();
let waiting = 0;

addEventListener("beforeunload", (leaving) => waiting > 0 && leaving.preventDefault());

/** @param {Stretch} sent By Hearken. */
export function adopt(sent) {
  if (sent.mark === null) return sent;
  const stretch = Object.assign(marked.get(sent.mark) ?? sent, sent);
  marked.set(sent.mark, stretch);
  return stretch;
}

/** @type {(stretch: Answer) => Answer} */
const answerOf = ({ onset, offset, label, verdict, correct }) => ({ onset, offset, label, verdict, correct });

/**
 * @param {Edit[]} edits
 * @param {Edit[]} undoing Gets the way back from each edit that was saved.
 */
async function save(edits, undoing) {
  /** @type {(stretch: Stretch, saved: Partial<Stretch>) => void} */
  const settle = (stretch, saved) => {
    undoing.push([stretch, answerOf(stretch)]);
    marked.delete(stretch.mark ?? "");
    Object.assign(stretch, saved);
    if (stretch.mark !== null) marked.set(stretch.mark, stretch);
  };
  const fresh = [];
  for (const [stretch, change] of edits) {
    const answer = { ...answerOf(stretch), ...change };
    const { mark, recording } = stretch;
    if (answer.verdict && mark) settle(stretch, await post("api/marks/revise", { mark, recording, ...answer }));
    else if (answer.verdict) fresh.push({ stretch, sent: { recording, ...answer } });
    else {
      if (mark) await post("api/marks/withdraw", { mark });
      settle(stretch, { ...answer, mark: null });
    }
  }
  if (fresh.length === 0) return;
  const saved = await post(
    "api/marks",
    fresh.map(({ sent }) => sent),
  );
  for (const [at, { stretch }] of fresh.entries()) settle(stretch, saved[at]);
}

/**
 * @param {() => Promise<void>} work
 * @returns {Promise<boolean>} Whether it was done.
 */
function inTurn(work) {
  waiting++;
  const done = queue.then(work).then(
    () => true,
    (error) => {
      toast(new Error(`Not saved. ${error.message}`));
      return false;
    },
  );
  queue = done.then(() => {
    waiting--;
    announce();
    refresh();
  });
  return done;
}

/**
 * @param {Edit[]} edits
 * @param {() => void} reveal Brings these stretches back into view, when this is undone.
 */
export function edit(edits, reveal) {
  /** @param {number} by */
  const count = (by) => {
    for (const [stretch] of edits) stretch.unsaved = (stretch.unsaved ?? 0) + by;
  };
  count(1);
  announce();
  /** @type {Edit[]} */
  const undoing = [];
  return inTurn(() =>
    save(edits, undoing).finally(() => {
      count(-1);
      if (undoing.length > 0) history.push({ edits: undoing, reveal });
    }),
  );
}

export function undo() {
  return inTurn(async () => {
    const last = history.at(-1);
    if (!last) return toast("There is nothing to undo. Earlier answers can be changed under Marks.");
    await save(last.edits, []).catch((error) => {
      // It stays on the list only if trying again could help.
      if (error.constructor === Error) history.pop();
      throw error;
    });
    history.pop();
    last.reveal();
  });
}

/**
 * The bounds after a key that moves one of them by `step` seconds, if it is such a key.
 * @param {{onset: number, offset: number}} bounds
 * @param {string} key
 * @param {number} step
 */
export function nudged({ onset, offset }, key, step) {
  const moved = {
    "Shift+ArrowLeft": { onset: Math.max(onset - step, 0), offset },
    "Shift+ArrowRight": { onset: Math.min(onset + step, (onset + offset) / 2), offset },
    "Shift+ArrowDown": { onset, offset: Math.max(offset - step, (onset + offset) / 2) },
    "Shift+ArrowUp": { onset, offset: offset + step },
  };
  return moved[/** @type {keyof typeof moved} */ (key)];
}

/** @type {(stretch: Stretch) => Verdict | "found"} */
export const boxKind = ({ verdict, correct }) => (correct ? "right" : (verdict ?? "found"));
