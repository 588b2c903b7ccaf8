// The controls. The server describes them from the settings' declarations, so none is named here.

import { button, byId, make, setPressed, setText } from "./dom.js";
import { edit } from "./edits.js";
import { FIELDS } from "./fields.js";
import { on, settingOf, store } from "./store.js";

const CHANNELS = ["red", "green", "blue"];

class Control {
  #fields = [];
  #isParted = false; // by the artist, though the three values may still be the same
  #isTouched = false; // so its fields may hold what the look does not

  constructor(group, control) {
    this.group = group;
    this.name = control.key.replaceAll("_", " ");
    this.label = make(
      "label",
      { onclick: () => this.holder.querySelector("input, select").focus() },
      this.name,
    );
    this.holder = make("div", { className: "fields", role: "group" });
    this.message = make("p", { className: "message", role: "alert" });
    this.parting = button("RGB", { title: "A value for each channel", onclick: () => this.#part() });
    this.parting.setAttribute("aria-label", `${group} ${this.name} for each channel`);
    const parts = [this.label, this.holder, ...(control.by_channel ? [this.parting] : []), this.message];
    this.element = make("div", { className: `control of-${control.kind}` }, ...parts);
    this.element.dataset.setting = group ? `${group}.${control.key}` : control.key;
  }

  /** A field that is written to is laid out again, and there are over a hundred. */
  show(control) {
    if (!this.#isTouched && JSON.stringify(control) === JSON.stringify(this.control)) return;
    this.control = control;
    this.element.title = control.unit ? `${control.help} (${control.unit})` : control.help;
    this.holder.setAttribute("aria-description", this.element.title);
    const hasThree = control.by_channel && Array.isArray(control.value);
    this.#isParted ||= hasThree;
    const channels = this.#isParted ? CHANNELS : [""];
    if (this.#fields.length !== channels.length) this.#makeFields(channels);
    setPressed(this.parting, Boolean(this.#isParted));
    this.#fields.forEach((field, place) => {
      field.show(hasThree ? control.value[place] : control.value, control);
    });
  }

  #makeFields(channels) {
    this.#fields = channels.map((channel, place) => {
      const label = [this.group, this.name, channel].filter(Boolean).join(" ");
      const change = (value, gesture) =>
        this.#send(channel ? this.#each().with(place, value) : value, gesture);
      const field = FIELDS[this.control.kind](this.control, label, change);
      if (channel) field.element.classList.add(channel);
      return field;
    });
    this.holder.replaceChildren(...this.#fields.map((field) => field.element));
  }

  #each() {
    const value = settingOf(this.group, this.control.key);
    return Array.isArray(value) ? value : CHANNELS.map(() => value);
  }

  #send(value, gesture) {
    this.#isTouched = true;
    return edit(
      "set",
      { group: this.group, key: this.control.key, value, gesture: gesture ?? "" },
      this.message,
    );
  }

  /** Joining them again gives all three the value of red. */
  #part() {
    this.#isTouched = true;
    this.#isParted = !this.#isParted;
    if (Array.isArray(this.control.value)) this.#send(this.control.value[0]);
    else this.show(this.control);
  }
}

/** The controls in one place on the page. Those that stay are kept, with their focus. */
class Controls {
  #known = new Map();

  constructor(element, group) {
    this.element = element;
    this.group = group;
  }

  show(controls) {
    const known = new Map();
    for (const control of controls) {
      const id = `${control.key} ${control.kind}`;
      known.set(id, this.#known.get(id) ?? new Control(this.group, control));
      known.get(id).show(control);
    }
    for (const [id, { element }] of this.#known) if (!known.has(id)) element.remove();
    [...known.values()].forEach(({ element }, place) => {
      if (this.element.children[place] !== element)
        this.element.insertBefore(element, this.element.children[place]);
    });
    this.#known = known;
  }
}

class Section {
  constructor(group) {
    const message = make("p", { className: "message", role: "alert" });
    const title = make("span", { className: group.is_channel ? group.name : "" }, group.name);
    const onclick = () => edit("reset", { group: group.name }, message);
    this.gist = make("small");
    this.reset = button(group.is_channel ? "Follow the others" : "Turn off", { onclick });
    this.controls = new Controls(make("div"), group.name);
    const summary = make("summary", { title: group.help }, title, this.gist);
    this.element = make(
      "details",
      { id: `group-${group.name}` },
      summary,
      this.controls.element,
      this.reset,
      message,
    );
  }

  show(group) {
    const unset = group.is_channel ? "as the others" : "off";
    setText(this.gist, group.is_set ? group.schedule : unset);
    this.reset.hidden = !group.can_reset;
    this.controls.show(group.controls);
  }
}

export function startPanel() {
  const [leading, more] = [new Controls(byId("leading"), ""), new Controls(byId("more"), "")];
  const sections = new Map();

  function sectionOf(group) {
    if (!sections.has(group.name)) {
      const [angles] = sections.values();
      sections.set(group.name, new Section(group));
      (group.is_channel ? angles.element : byId("groups")).append(sections.get(group.name).element);
    }
    return sections.get(group.name);
  }

  on("look refused", () => {
    const [own, ...groups] = store.look.panel;
    leading.show(own.controls.filter((control) => control.is_leading));
    more.show(own.controls.filter((control) => !control.is_leading));
    for (const group of groups) sectionOf(group).show(group);
  });
}
