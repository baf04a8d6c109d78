// The event as a whole: its settings, the planner's own entries, the assumptions to check, and the variants.

const FOOT_M = 0.3048;

/** A key that is not here goes by its comment in the event file. */
const settingNames = ({ layer: { data } }, unit = data.feet ? "ft" : "m") => ({
  name: tr("Its name"),
  ends: tr("It ends at"),
  language: tr("Language"),
  units: tr("Units"),
  vehicles: tr("Cars in all"),
  attendance: tr("Attendance"),
  leave: tr("The cars leave as after"),
  leave_minutes: tr("Minutes over which cars leave"),
  background: tr("Other cars an hour per lane"),
  profile: tr("Drivers"),
  habit: tr("Share who keep to their usual way"),
  signal_timing: tr("All signals run as"),
  officers: tr("Officers, at most"),
  turn_bans: tr("Turn bans, at most"),
  retimed_signals: tr("Retimed signals, at most"),
  held_car_parks: tr("Held car parks, at most"),
  contraflow_m: tr("Changed street at most, {unit}", { unit }),
  max_detour_m: tr("Longest detour, {unit}", { unit }),
  max_changes: tr("Changed streets, at most"),
  max_trip_minutes: tr("Longest route, in minutes"),
  keep_buses: tr("Keep every bus route"),
});

function choiceWords(choice) {
  const words = { en: "English", "zh-Hant": "繁體中文", metric: tr("metric"), us: tr("US"), game: tr("a game"), concert: tr("a concert") };
  Object.assign(words, { field: tr("as measured"), sumo: "SUMO", timers: tr("timers"), actuated: tr("actuated"), true: tr("yes"), false: tr("no") });
  return new Map(Object.entries(words)).get(`${choice}`) ?? choice;
}

const setTo = (words, value) => tr("{sentence}.", { sentence: labelled(words, value) });

function shareControls(editor) {
  const { shares, hasOwnTrips } = editor.state;
  if (!shares) return [];
  const names = { car: tr("By car, %"), scooter: tr("By scooter, %"), shuttle: tr("By shuttle, %"), transit: tr("By public transport, %"), walk: tr("The rest walk, %") };
  const fields = Object.entries(shares).map(([mode, share]) => {
    const enter = (percent) => editor.edit(setTo(names[mode], percent ?? 0), { shares: { [mode]: percent / 100 } });
    return field(`share ${mode}`, names[mode], +(100 * share).toFixed(2), { min: 0, max: 100, disabled: mode === "walk" }, enter);
  });
  return [...fields, hasOwnTrips ? element("p", "ropp-hint", tr("The vehicles are those of the table of trips. The attendance adds only the people on foot.")) : ""];
}

function protectedRow({ name, today_min: today, plan_min: plan, slowed }) {
  const time = (minutes) => (minutes === null ? tr("no way through") : tr("{minutes} min", { minutes: minutes.toFixed(1) }));
  return element("li", slowed ? "ropp-slowed" : "", labelled(name, tr("{new}, against {old} today", { new: time(plan), old: time(today) })));
}

function settingControl(editor, { name, about, kind, choices, usual, value }, key = name) {
  const { feet } = editor.layer.data, words = settingNames(editor)[name] ?? about, scale = feet && name.endsWith("_m") ? FOOT_M : 1;
  const unset = tr("as assumed"), set = (value, told = value) => editor.edit(setTo(words, told ?? unset), { settings: { [name]: value } });
  const pick = (value) => set(value, value === null ? null : choiceWords(value));
  if (kind === "bool") return tick(key, words, value ?? usual, pick);
  if (choices.length) {
    const options = [["", `(${usual ? choiceWords(usual) : unset})`], ...choices.map((choice) => [choice, choiceWords(choice)])];
    if (Array.isArray(value)) options.push([`${value}`, tr("your own curve")]);
    return choose(key, words, value, options, pick);
  }
  if (kind === "int" || kind === "float") {
    const shown = (number) => (number === null || scale === 1 ? number : Math.round(number / scale));
    const enter = (typed) => set(typed && +(typed * scale).toFixed(4), typed);
    return field(key, words, shown(value), { min: 0, step: kind === "int" ? 1 : "any", placeholder: shown(usual) ?? (name === "habit" ? "0–1" : "") }, enter);
  }
  const isMoment = kind === "datetime", placeholder = isMoment ? "2027-11-27 15:30+08:00" : "";
  return field(key, words, isMoment ? value?.replace(/T(\d\d:\d\d):00/, " $1") : value, { type: "text", className: "ropp-wide", placeholder }, (text) => set(text));
}

function entryRow(editor, { list, entry, words: what, fixed }) {
  const remove = button(`entry ${what}`, "×", () => editor.edit(tr("Took back. {what}", { what }), { remove: [[list, entry]] }));
  Object.assign(remove, { ariaLabel: tr("Take back. {what}", { what }), disabled: fixed });
  if (fixed) remove.title = tr("Set another value, or take it out of event.toml and plan again");
  return element("li", "", element("span", "", what), remove);
}

function assumptionRow(editor, { name, assumed, lat, lon, given, setting, streets, lanes, junction }, i) {
  const key = `assumption ${i}`, signal = (words, has) => button(`${key} ${has}`, words, () => setSignal(editor, name, junction, has));
  const confirm = (onclick) => (given ? "" : button(`${key} yes`, tr("Confirm"), onclick)), facts = editor.state.settings.find((each) => each.name === setting);
  const setUsual = () => editor.edit(setTo(settingNames(editor)[setting], facts.usual), { settings: { [setting]: facts.usual } });
  const answers =
    facts ? [settingControl(editor, facts, key), facts.usual === null ? "" : confirm(setUsual)]
    : streets ? [lanesField(editor, key, name, streets, lanes), confirm(() => setLanes(editor, name, streets, lanes))]
    : [signal(tr("Confirm: no signal"), false), signal(tr("It has one"), true)];
  const show = button(`${key} show`, name, () => editor.page.map.setView([lat, lon], 18, { animate: false }));
  return element("li", "", element("div", "ropp-links", show), element("p", "", given ? element("b", "", tr("Given by you.")) : assumed), element("div", "ropp-answers", ...answers));
}

function variantRow(editor, name) {
  const act = (action, words, ariaLabel) => Object.assign(button(`${action} ${name}`, words, () => editor.change("variant", { name, action })), { ariaLabel });
  return element("li", "", element("span", "", name), act("open", tr("Open it"), tr("Open {name}", { name })), act("forget", "×", tr("Forget {name}", { name })));
}

function showEvent(editor) {
  const { state, part } = editor;
  const list = (selector, rows, always = false) => {
    part(selector).hidden = !rows.length && !always;
    part(`${selector} summary span`).textContent = rows.length ? ` (${rows.length})` : "";
    refill(part(`${selector} ul`), rows);
  };
  const names = settingNames(editor), lines = (texts) => texts.map((text) => element("li", "", text));
  for (const section of editor.page.root.querySelectorAll("[data-tables]"))
    refill(section, state.settings.filter(({ table }) => section.dataset.tables.includes(table)).map((setting) => settingControl(editor, setting)));
  refill(part(".ropp-shares"), shareControls(editor));
  list(".ropp-protected", state.protected.map(protectedRow), true);
  list(".ropp-entries", state.entries.map((entry) => entryRow(editor, entry)));
  list(".ropp-to-check", state.assumptions.map((assumption, i) => assumptionRow(editor, assumption, i)));
  list(".ropp-variants", state.variants.map((name) => variantRow(editor, name)), true);
  list(".ropp-changes", lines(state.changes));
  list(".ropp-warnings", lines(state.warnings));
  list(".ropp-unsignable", lines(state.valid ? state.unsignable.map((reason) => reason.replace(/`(\w+)`/, (key, name) => (name in names ? `“${names[name]}”` : key))) : []));
  editor.named("compare").disabled = !state.variants.length;
}
