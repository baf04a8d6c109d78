// The event as a whole: its settings, the planner's own entries, the assumptions to check, and the variants.

const SETTING_NAMES = {
  leave_minutes: "Minutes over which cars leave",
  background: "Other cars an hour per lane",
  profile: "Drivers",
  habit: "Share who keep to their usual way",
  signal_timing: "All signals run as",
  officers: "Officers, at most",
  turn_bans: "Turn bans, at most",
  retimed_signals: "Retimed signals, at most",
  held_car_parks: "Held car parks, at most",
  contraflow_m: "Metres of changed street, at most",
  max_detour_m: "Longest detour, in metres",
  max_changes: "Changed streets, at most",
  max_trip_minutes: "Longest route, in minutes",
  keep_buses: "Keep every bus route",
};

function settingControl(editor, { name, about, kind, choices, usual, value }, key = name) {
  const words = SETTING_NAMES[name] ?? about;
  const enter = (value) => editor.edit(`${words}: ${{ true: "yes", false: "no", null: "as assumed" }[value] ?? value}.`, { settings: { [name]: value } });
  const made =
    kind === "bool" ? tick(key, words, value ?? usual, enter)
    : kind === "str" ? choose(key, words, value, [["", usual ? `(${usual})` : "(assumed)"], ...choices.map((choice) => [choice, choice])], enter)
    : field(key, words, value, { min: 0, step: kind === "int" ? 1 : "any", placeholder: usual ?? "" }, enter);
  return Object.assign(made, { title: about });
}

function entryRow(editor, { list, entry, words, fixed }, i) {
  const remove = button(`entry ${i}`, "×", () => editor.edit(`Took back: ${words}.`, { remove: [[list, entry]] }));
  Object.assign(remove, { ariaLabel: `Take back: ${words}`, disabled: fixed });
  if (fixed) remove.title = "Set another value, or take it out of event.toml and plan again";
  return element("li", "", element("span", "", capital(words)), remove);
}

function assumptionRow(editor, { name, assumed, lat, lon, given, setting, streets, lanes, junction }, i) {
  const key = `assumption ${i}`, settle = (label, edit) => editor.edit(`${name} ${label}.`, edit);
  const setLanes = (number) => number && settle(`has ${counted(number, "lane")}`, { lanes: each(streets, number) });
  const setSignal = (has) => () => settle(has ? "has a signal" : "has no signal", { signals: { [junction]: has } });
  const answers =
    setting ? [settingControl(editor, editor.state.settings.find((each) => each.name === setting), key)]
    : streets ? [field(key, "Lanes in all", lanes, { min: 1, max: 30, step: 1 }, setLanes), given ? "" : button(`${key} yes`, "Confirm", () => setLanes(lanes))]
    : [button(`${key} no`, "Confirm: no signal", setSignal(false)), button(`${key} yes`, "It has one", setSignal(true))];
  const show = button(`${key} show`, name, () => editor.page.map.setView([lat, lon], 18, { animate: false }));
  return element("li", "", element("div", "ropp-links", show), element("p", "", given ? element("b", "", "Given by you. ") : "", assumed), element("div", "ropp-answers", ...answers));
}

function variantRow(editor, name) {
  const act = (action, words) => Object.assign(button(`${action} ${name}`, words, () => editor.change("variant", { name, action })), { ariaLabel: `${capital(action)} ${name}` });
  return element("li", "", element("span", "", name), act("open", "Open"), act("forget", "×"));
}

function showEvent(editor) {
  const { state, part } = editor;
  const list = (selector, title, rows, always = false) => {
    part(selector).hidden = !rows.length && !always;
    part(`${selector} summary`).textContent = rows.length ? `${title} (${rows.length})` : title;
    refill(part(`${selector} ul`), rows);
  };
  const lines = (texts) => texts.map((text) => element("li", "", text));
  refill(part(".ropp-settings div"), state.settings.map((setting) => settingControl(editor, setting)));
  list(".ropp-entries", "Your own choices", state.entries.map((entry, i) => entryRow(editor, entry, i)));
  list(".ropp-to-check", "Assumptions to check", state.assumptions.map((assumption, i) => assumptionRow(editor, assumption, i)));
  list(".ropp-variants", "Variants", state.variants.map((name) => variantRow(editor, name)), true);
  list(".ropp-changes", "What the search changed", lines(state.changes));
  list(".ropp-warnings", "Warnings", lines(state.warnings));
  list(".ropp-unsignable", "An engineer would not sign this", lines(state.valid ? state.unsignable : []));
  editor.named("compare").disabled = !state.variants.length;
}
