// The settings and the console, which are two ways to the same serial port.
import { all, byId, element, KeyedList, onSubmit, type Row, setText } from "./dom.js";
import { act } from "./link.js";
import type { SettingView, View } from "./messages.js";

const list = new KeyedList(byId("setting-list"), rowFor);
const filter = byId<HTMLInputElement>("setting-filter");
let awaitsAnswer = false;

export function wireSettings(): void {
  filter.oninput = applyFilter;
  const line = byId<HTMLInputElement>("console-line");
  onSubmit(byId("console-form"), () => {
    const text = line.value;
    line.value = "";
    return act({ do: "console", text });
  });
}

export function showSettings(settings: View["settings"]): void {
  list.show(settings, ({ name }) => name);
  applyFilter();
}

export function showStatus(status: View["status"]): void {
  byId("status").replaceChildren(
    ...status.flatMap(([name, value]) => [element("dt", "", name), element("dd", "", value)]),
  );
}

export function showConsole(lines: View["console"]): void {
  const text = byId("console-text");
  setText(text, lines.join("\n"));
  text.scrollTop = text.scrollHeight;
  if (awaitsAnswer) setText(byId("setting-answer"), lines.at(-1) ?? "");
  awaitsAnswer = false;
}

function applyFilter(): void {
  const wanted = filter.value.trim().toLowerCase();
  byId("status").hidden = wanted !== "";
  let lastSubject = "";
  for (const row of all("#setting-list li")) {
    const heading = row.firstElementChild as HTMLElement;
    row.hidden = !(row.lastElementChild as HTMLElement).textContent.toLowerCase().includes(wanted);
    // Each row has its subject's heading, and the first that is shown under a subject shows it.
    heading.hidden = heading.textContent === lastSubject;
    if (!row.hidden) lastSubject = heading.textContent;
  }
}

function rowFor({ name, subject, summary, value: firstValue }: SettingView): Row<SettingView> {
  const isKey = firstValue === undefined;
  const field = Object.assign(element("input", ""), {
    ...{ id: `setting-${name}`, autocomplete: "off", spellcheck: false },
    ...(isKey && { type: "password", placeholder: "(hidden)" }),
  });
  const label = Object.assign(element("label", "", name), { htmlFor: field.id });
  const form = element("form", "", label, field, element("span", "hint", summary));
  onSubmit(form, () => {
    const text = `${name}=${field.value}`;
    // A stray Enter in a key's field, which always looks empty, must not erase the key.
    if (isKey && field.value === "") return Promise.resolve();
    // Back to the value in force, which the field then follows again.
    form.reset();
    awaitsAnswer = true;
    return act({ do: "console", text });
  });
  const node = element("li", "", element("h3", "", subject), form);
  return {
    node,
    update({ value = "", isChanged }) {
      node.classList.toggle("changed", isChanged);
      field.defaultValue = value;
    },
  };
}
