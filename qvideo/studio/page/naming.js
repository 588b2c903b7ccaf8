// A form that names a file. If the name is taken, it offers to replace that file.

import { settled } from "./edits.js";

export class NameForm {
  /** `act({ overwrite })` writes the file. It throws the server's error if that is refused. */
  constructor({ box, message, replace }, act) {
    Object.assign(this, { box, message, replace, act });
    box.addEventListener("input", () => this.#showError());
    replace.addEventListener("click", () => this.#submit({ overwrite: true }));
    box.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#submit({ overwrite: false });
    });
  }

  get name() {
    return this.box.value.trim();
  }

  offer(name) {
    this.box.value = name;
    this.#showError();
  }

  /** Select the name without its ending, so that typing replaces it. */
  focus() {
    const dot = this.box.value.lastIndexOf(".");
    this.box.focus();
    this.box.setSelectionRange(0, dot < 0 ? this.box.value.length : dot);
  }

  #showError(error) {
    this.message.textContent = error?.message ?? "";
    this.replace.hidden = !error?.needsConsent;
  }

  async #submit({ overwrite }) {
    try {
      await settled();
      await this.act({ overwrite });
    } catch (error) {
      this.#showError(error);
    }
  }
}
