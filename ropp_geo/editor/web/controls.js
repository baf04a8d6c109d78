// Buttons and fields. What is being typed is the planner's until it is entered: no answer from the server replaces it.

const sentences = (...parts) => parts.filter(Boolean).join(" ").replace(/(?<=。) /g, "");
const commas = (items) => items.join(tr(", "));
const inWords = (items) => (items.length < 2 ? items.join("") : tr("{others} and {last}", { others: commas(items.slice(0, -1)), last: items.at(-1) }));
const labelled = (label, value) => tr("{label}: {value}", { label, value });
const capital = (words) => words[0].toUpperCase() + words.slice(1);
const each = (keys, value) => Object.fromEntries(keys.map((key) => [key, value]));
const isTyped = (input) => !!input?.dataset?.typed;

/** `key` lets the keyboard's focus find the same control once its section has been made anew. */
function control(tag, key, properties, ...children) {
  const made = Object.assign(element(tag, "", ...children), properties);
  made.dataset.key = key;
  return made;
}

function button(key, words, onclick, pressed) {
  const made = control("button", key, { type: "button", onclick }, ...[words].flat());
  if (pressed !== undefined) made.setAttribute("aria-pressed", pressed);
  return made;
}

function tick(key, words, checked, enter, ...more) {
  const box = control("input", key, { type: "checkbox", checked, onchange: () => enter(box.checked) });
  return element("label", "", box, words, ...more);
}

/** Enter, or leaving the field, enters its number or its text, or null if it is empty. */
function field(key, words, value, properties, enter) {
  const input = control("input", key, { type: "number", step: "any", ...properties, value: value ?? "" });
  let entered = input.value;
  input.oninput = () => (input.dataset.typed = input.value !== entered || input.validity.badInput ? "yes" : "");
  input.onblur = input.onchange = () => {
    if (!isTyped(input) || !input.reportValidity()) return;
    delete input.dataset.typed;
    const text = (entered = input.value).trim();
    enter(!text ? null : input.type === "number" ? +text : text);
  };
  return element("label", "ropp-field", element("span", "", words), input);
}

function choose(key, words, value, options, enter) {
  const select = control("select", key, { onchange: () => enter(select.value || null) }, ...options.map(([value, text]) => new Option(text, value)));
  select.value = value ?? "";
  return element("label", "ropp-field", element("span", "", words), select);
}

/** Gives a section new content, unless something in it is half typed. */
function refill(section, content, { force = false } = {}) {
  const focused = section.contains(document.activeElement) ? document.activeElement : null;
  if (isTyped(focused) && !force) return;
  if (focused) delete focused.dataset.typed;
  const whole = focused?.matches("input") && getSelection().toString() === focused.value;
  const open = [...section.querySelectorAll("details")].map((details) => details.open);
  section.replaceChildren(...content);
  section.querySelectorAll("details").forEach((details, i) => (details.open = !!open[i]));
  if (!focused) return;
  const next = [...section.querySelectorAll("[data-key]:enabled")].find((each) => each.dataset.key === focused.dataset.key);
  (next ?? section).focus({ preventScroll: true });
  if (!next?.matches("input:not([type=checkbox])")) return;
  // The caret goes to the end, where a field that has been typed in has it.
  const { value } = next;
  (next.value = ""), (next.value = value);
  if (whole) next.select();
}
