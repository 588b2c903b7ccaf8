// The control panel. The server describes them from the settings' declarations, so none is named here.

import { button, byId, make, setPressed, setText } from "./dom.js";
import { edit } from "./edits.js";
import { FIELDS } from "./fields.js";
import { on, settingOf, store } from "./store.js";

const CHANNELS = ["red", "green", "blue"];

class Control {
  #fields = [];
  #isSplit = false; // true if each channel has a field, even while the three values are equal
  #isTouched = false; // true once it was used, since its fields may then differ from the look

  constructor(group, control) {
    this.group = group;
    this.name = control.label ?? control.key.replaceAll("_", " ");
    this.label = make(
      "label",
      { onclick: () => this.holder.querySelector("input, select").focus() },
      this.name,
    );
    this.holder = make("div", { className: "fields", role: "group" });
    this.message = make("p", { className: "message", role: "alert" });
    this.splitButton = button("RGB", {
      title: "A value for each channel",
      onclick: () => this.#toggleSplit(),
    });
    this.splitButton.setAttribute("aria-label", `${group} ${this.name} for each channel`);
    const parts = [this.label, this.holder, ...(control.by_channel ? [this.splitButton] : []), this.message];
    this.element = make("div", { className: `control of-${control.kind}` }, ...parts);
    this.element.dataset.setting = group ? `${group}.${control.key}` : control.key;
  }

  /** Update the fields, but only after a change: each write costs a layout, and there are over a hundred. */
  show(control) {
    if (!this.#isTouched && JSON.stringify(control) === JSON.stringify(this.control)) return;
    this.control = control;
    this.element.title = control.unit ? `${control.help} (${control.unit})` : control.help;
    this.holder.setAttribute("aria-description", this.element.title);
    const hasThree = control.by_channel && Array.isArray(control.value);
    this.#isSplit ||= hasThree;
    const channels = this.#isSplit ? CHANNELS : [""];
    if (this.#fields.length !== channels.length) this.#makeFields(channels);
    setPressed(this.splitButton, Boolean(this.#isSplit));
    this.#fields.forEach((field, index) => {
      field.show(hasThree ? control.value[index] : control.value, control);
    });
  }

  #makeFields(channels) {
    this.#fields = channels.map((channel, index) => {
      const label = [this.group, this.name, channel].filter(Boolean).join(" ");
      const change = (value, gesture) =>
        this.#send(channel ? this.#channelValues().with(index, value) : value, gesture);
      const field = FIELDS[this.control.kind](this.control, label, change);
      if (channel) field.element.classList.add(channel);
      return field;
    });
    this.holder.replaceChildren(...this.#fields.map((field) => field.element));
  }

  #channelValues() {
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

  /** Switch between one field and a field for each channel. Joining them gives all three red's value. */
  #toggleSplit() {
    this.#isTouched = true;
    this.#isSplit = !this.#isSplit;
    if (Array.isArray(this.control.value)) this.#send(this.control.value[0]);
    else this.show(this.control);
  }
}

/** A list of controls. An update reuses those that stay, so they keep their focus. */
class ControlList {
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
    [...known.values()].forEach(({ element }, index) => {
      if (this.element.children[index] !== element)
        this.element.insertBefore(element, this.element.children[index]);
    });
    this.#known = known;
  }
}

/** Return what a group is called while it has no schedule of its own, and the button that makes it so. */
function wordsFor({ is_channel, is_level }) {
  if (is_channel) return { unset: "as the others", reset: "Follow the others" };
  return is_level ? { unset: "steady", reset: "Make it steady" } : { unset: "off", reset: "Turn off" };
}

class Section {
  constructor(group) {
    const message = make("p", { className: "message", role: "alert" });
    const title = make("span", { className: group.is_channel ? group.name : "" }, group.label);
    const onclick = () => edit("reset", { group: group.name }, message);
    this.caption = make("small");
    this.reset = button(wordsFor(group).reset, { onclick });
    this.controls = new ControlList(make("div"), group.name);
    const summary = make("summary", { title: group.help }, title, this.caption);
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
    setText(this.caption, group.is_set ? group.schedule : wordsFor(group).unset);
    this.reset.hidden = !group.can_reset;
    this.controls.show(group.controls);
  }
}

export function startPanel() {
  const [leading, more] = [new ControlList(byId("leading"), ""), new ControlList(byId("more"), "")];
  const sections = new Map();

  function sectionOf(group) {
    if (!sections.has(group.name)) {
      const [angles] = sections.values();
      sections.set(group.name, new Section(group));
      const { element } = sections.get(group.name);
      if (group.is_leading) byId("groups").prepend(element);
      else (group.is_channel ? angles.element : byId("groups")).append(element);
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
