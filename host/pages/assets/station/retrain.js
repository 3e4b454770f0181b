// Trains on the marks and examples, and tells what came of it.

import { html, refill } from "../parts/dom.js";
import { post, sentence } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { changes, JobView } from "../shared/widgets.js";

/** @typedef {{number: number, isInUse: boolean, lines: string[], warning: string | null}} Outcome */
/** @typedef {{job: import("../shared/widgets.js").Job, outcome: Outcome | null}} Training */

export class Retrain {
  #isRunning = false;
  #job = new JobView("Training");
  #outcome = html("div", { role: "status" });
  #outcomeChanged = changes();
  button = html("button", { type: "button", disabled: true, onclick: () => this.#startOrCancel() }, "Retrain");
  element = html("div", { class: "outcome", hidden: true }, this.#job.element, this.#outcome);

  /** @param {() => void} onchange Told when the station has something new to say. */
  constructor(onchange) {
    this.onchange = onchange;
  }

  /** @param {import("./live.js").Status} status */
  show({ training: { job, outcome }, whyNotRetrain }) {
    this.#isRunning = job.progress !== null;
    this.button.textContent = this.#isRunning ? "Cancel training" : "Retrain";
    this.button.className = this.#isRunning ? "" : "primary";
    this.button.disabled = whyNotRetrain !== null;
    this.element.hidden = !(this.#isRunning || job.error || outcome || whyNotRetrain);
    this.#job.show(job);
    if (!this.#outcomeChanged([outcome, whyNotRetrain])) return;
    refill(this.#outcome, whyNotRetrain && html("small", {}, whyNotRetrain), outcome && this.#describe(outcome));
  }

  /** @param {Outcome} outcome */
  #describe({ isInUse, lines, warning }) {
    const [text, path, done] = isInUse
      ? ["Go back to the old model", "/api/revert", "The station is going back to the old model."]
      : ["Use it anyway", "/api/use", "The station is taking the new model."];
    return [
      html("strong", {}, isInUse ? "The station takes the new model." : "The station keeps the old model."),
      warning && html("p", { class: "wrong" }, sentence(warning)),
      html(
        "details",
        {},
        html("summary", {}, "Beside the old model"),
        html("div", { class: "lines" }, lines.join("\n")),
      ),
      html("button", { type: "button", onclick: () => this.#send(path, done) }, text),
    ];
  }

  #startOrCancel() {
    return this.#isRunning
      ? this.#send("/api/cancel", "Training is stopped, and the model is as it was.")
      : this.#send("/api/retrain");
  }

  /**
   * @param {string} path
   * @param {string} [done]
   */
  async #send(path, done) {
    await post(path).then(() => done && toast(done), toast);
    this.onchange();
  }
}
