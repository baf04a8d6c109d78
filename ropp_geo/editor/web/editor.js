// The editor: the web map with tools. The server holds all the work, and the page shows what it was last told.

const POLL_MS = 400, TOAST_MS = 9000, SLOW_MS = 2000;

class Editor {
  constructor(page) {
    const tools = document.getElementById("ropp-tools").content;
    Object.assign(this, { page, layer: page.layer, state: null, selected: null, queue: Promise.resolve(), waiting: 0 });
    this.part = (selector) => page.root.querySelector(selector);
    this.named = (name) => this.part(`[name=${name}]`);
    this.refuse = (error) => {
      this.say(error.message, true);
      if (error.name !== "Error") reportError(error); // a fault of this script, and no refusal
    };
    page.root.classList.add("ropp-editing");
    this.part("header").before(tools.querySelector(".ropp-toolbar"));
    this.part("header").after(tools.querySelector(".ropp-tools"));
    this.part(".ropp-stage").append(tools);
    this.inTurn(async () => {
      const state = await this.ask("state");
      this.junctions = readJunctions(state, this.layer.streets);
      addPicking(this, state);
      addActions(this);
      this.show(state);
      page.playback.showLongestQueues(true);
      addEventListener("focus", () => this.waiting || this.catchUp().catch(this.refuse));
    });
  }

  async fetch(path, options) {
    const response = await fetch(path, options).catch(({ name }) => {
      if (name === "AbortError") throw new Error(tr("That change was cancelled."));
      throw new Error(tr("The editor has stopped. Every edit so far is kept: run ropp-geo edit again, and open its new address."));
    });
    if (response.ok) return response;
    if (response.status === 409) await this.catchUp();
    throw new Error((await response.json()).error);
  }

  async ask(path, query = {}) {
    return (await this.fetch(`${path}?${new URLSearchParams(query)}`)).json();
  }

  send(path, body = {}, signal) {
    const headers = { "Content-Type": "application/json" };
    return this.fetch(path, { method: "POST", headers, signal, body: JSON.stringify({ revision: this.state.revision, ...body }) });
  }

  /** One thing after another, so that each is made on the revision that the last one left. */
  inTurn(work) {
    const busy = (more) => this.page.root.classList.toggle("ropp-busy", (this.waiting += more) > 0);
    busy(1);
    // The controls are made anew after the last answer only: until then they show what has been asked for.
    const after = () => this.waiting === 1 && this.state && this.showChoices();
    this.queue = this.queue.then(work).catch(this.refuse).then(after).catch(this.refuse).finally(() => busy(-1));
  }

  change(path, body) {
    this.inTurn(async () => {
      const { signal } = (this.pending = new AbortController()), slow = setTimeout(() => (this.part(".ropp-slow").hidden = false), SLOW_MS);
      try {
        this.show(await (await this.send(path, body, signal)).json());
      } catch (error) {
        if (signal.aborted) await this.catchUp();
        throw error;
      } finally {
        clearTimeout(slow);
        this.part(".ropp-slow").hidden = true;
      }
    });
  }

  async cancel() {
    const { pending } = this;
    await this.send("stop");
    pending.abort();
  }

  edit(label, edit) {
    this.change("edit", { label: [...label].slice(0, 300).join(""), edit });
  }

  /** Learns of a search's progress, and of what other tabs and programs have done. */
  async catchUp() {
    const status = await this.ask("status");
    if (status.revision > this.state.revision) return this.show(await this.ask("state"));
    this.showStatus(status);
  }

  show(state) {
    const before = this.state;
    const builtOn = ({ tails, map, reader }) => `${tails}${map.data.ids}${reader}`;
    if (before && builtOn(before) !== builtOn(state)) return location.reload();
    this.state = state;
    const words = Object.assign(element("template"), { innerHTML: state.map.words }).content; // escaped by the map's own template
    for (const selector of ["header", ".ropp-body"]) this.part(selector).replaceWith(words.querySelector(selector));
    this.page.load({ ...state.map.data, playback: state.valid ? this.layer.data.playback : null });
    this.page.root.classList.toggle("ropp-old-queues", state.valid);
    // After all that waits, so that the server works on the minutes first, and on no queues that are already past.
    if (state.valid) this.queue.then(() => state === this.state && this.showQueues()).catch(this.refuse);
    this.showStatus(state);
    if (!this.waiting) this.showChoices().catch(this.refuse);

    const { p95_arrival_min: now, today_p95_arrival_min: today, gain_low: low, gain_high: high, cutOff } = state, was = before?.p95_arrival_min;
    const ranged = state.valid && today !== null && low !== null && high !== null, minutes = (gain) => (today * (1 - gain)).toFixed(1);
    this.part(".ropp-range").textContent = ranged ? tr("{least} to {most} minutes from day to day, if all is as assumed.", { least: minutes(high), most: minutes(low) }) : "";
    const cross = state.map.data.marks.find(({ kind }) => kind === "cut_off");
    const note =
      state.valid ? (cutOff ? ngettext("Closures and rules cut off {count} junction, marked ×.", "Closures and rules cut off {count} junctions, marked ×.", cutOff) : "")
      : !cutOff || state.trapped ? sentences(tr("This plan cannot be saved."), state.objections[0])
      : sentences(ngettext("This cuts off {count} junction, marked ×.", "This cuts off {count} junctions, marked ×.", cutOff), tr("It cannot be saved. Undo it, or open another way."));
    Object.assign(this.part(".ropp-blocked"), { textContent: note, hidden: !note });
    this.part(".ropp-signable").hidden = !state.valid || state.unsignable.length > 0;
    if (cross && cutOff > (before?.cutOff ?? Infinity)) {
      this.page.choose(this.layer.data.views[0], null);
      this.page.map.panInside(this.layer.plane.latLng(cross.x, cross.y), { padding: [60, 120], animate: false });
    }
    this.page.root.classList.toggle("ropp-invalid", !state.valid);
    const shift = state.valid && before?.valid && was && now ? Math.round(10 * (now - was)) / 10 : 0;
    const by = { minutes: Math.abs(shift) };
    const outcome = !state.valid ? tr("This plan cannot be saved.") : shift < 0 ? tr("{minutes} min sooner than before.", by) : shift ? tr("{minutes} min later than before.", by) : "";
    if (state.message && state.revision !== before?.revision) this.say(sentences(state.message, outcome), !state.valid);
  }

  /** The old queues stay, faded, until the new ones have come. */
  async showQueues() {
    const { revision, playback } = await this.ask("playback");
    if (revision > this.state.revision && !this.waiting) return this.catchUp();
    if (revision !== this.state.revision) return;
    this.page.playback.load(playback);
    this.page.root.classList.remove("ropp-old-queues");
  }

  showStatus({ search, changedOnDisk }) {
    const { state, named, part } = this, files = inWords(Object.keys(changedOnDisk)), focused = document.activeElement;
    const able = { undo: state.undo !== null, redo: state.redo !== null, improve: true, save: state.valid, download: state.valid };
    for (const [name, enabled] of Object.entries(able)) named(name).disabled = !enabled || !!search;
    for (const step of ["undo", "redo"]) named(step).title = state[step] ? labelled(named(step).ariaLabel, state[step]) : "";
    named("save").classList.toggle("ropp-unsaved", state.unsaved);
    named("save").title = state.unsaved ? tr("There are unsaved edits") : tr("Every edit is saved");
    part(".ropp-choosing").inert = !!search;
    part(".ropp-changed").hidden = !files;
    part(".ropp-changed span").textContent = tr("Someone else has changed {files}.", { files });
    part(".ropp-search").hidden = !search;
    clearTimeout(this.poll);
    if (!search) return void ((focused === named("stop") || focused?.disabled) && named("improve").focus());
    part(".ropp-search progress").value = search.part;
    // The search tells its progress in English alone.
    part(".ropp-search span").textContent = (state.reader[0] === "en" && search.status) || tr("The search is running");
    this.poll = setTimeout(() => this.catchUp().catch(this.refuse), POLL_MS);
  }

  select(selected) {
    this.selected = selected;
    this.page.map.closePopup();
    const card = this.part(".ropp-card"), toMap = selected?.extending;
    return this.showChoices({ force: true }).then(() => (toMap ? this.page.map.getContainer() : card).focus({ preventScroll: !selected }), this.refuse);
  }

  /** The selection, its card and the event, as the server has them. */
  async showChoices({ force = false } = {}) {
    const { selected, state, waiting } = this;
    showEvent(this);
    this.layer.show({ picked: selected?.arcs?.map((arc) => this.layer.streets[arc >> 1]) });
    const make = !selected ? helpCard : selected.arcs ? streetCard : selected.junction ? junctionCard : carParkCard;
    const content = await make(this, selected);
    if (selected === this.selected && (force || (state === this.state && this.waiting <= waiting))) refill(this.part(".ropp-card"), content, { force });
  }

  /** A refusal stays until something else is said. */
  say(words, refused = false) {
    const toast = this.part(".ropp-toast");
    toast.textContent = words;
    toast.classList.toggle("ropp-refused", refused);
    clearTimeout(this.fading);
    if (!refused) this.fading = setTimeout(() => (toast.textContent = ""), TOAST_MS);
  }
}

new Editor(Ropp.pages[0]);
