// The toolbar, the keys and the dialogs.

function addActions(editor) {
  const { named, part } = editor;

  function agrees(question, answer) {
    const dialog = part(".ropp-ask");
    dialog.querySelector("p").textContent = question;
    dialog.querySelector("[value=yes]").textContent = answer;
    dialog.returnValue = "";
    dialog.showModal();
    return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
  }

  named("undo").onclick = () => editor.change("undo");
  named("redo").onclick = () => editor.change("redo");
  named("stop").onclick = () => editor.send("stop").catch(editor.refuse);
  named("cancel").onclick = () => editor.cancel().catch(editor.refuse);
  named("queues").onchange = ({ target }) => editor.page.playback.showLongestQueues(target.checked);
  named("improve").onclick = () =>
    editor.inTurn(async () => {
      if (!named("seconds").validity.valid) return (part(".ropp-settings").open = true), named("seconds").reportValidity();
      await editor.send("improve", { seconds: named("seconds").valueAsNumber });
      await editor.catchUp();
      named("stop").focus();
    });
  const save = (named("save").onclick = () =>
    editor.inTurn(async () => {
      const { changedOnDisk: overwrite } = await editor.ask("status"), files = inWords(Object.keys(overwrite));
      if (files && !(await agrees(tr("Someone else has changed {files} since you began. Saving overwrites their work.", { files }), tr("Overwrite")))) return editor.catchUp();
      editor.show(await (await editor.send("save", { overwrite })).json());
    }));
  named("start-again").onclick = () =>
    editor.inTurn(async () => {
      if (editor.state.unsaved && !(await agrees(tr("The undo steps will be lost. So will your unsaved edits, if event.toml or plan.geojson has changed."), tr("Open the files")))) return;
      await editor.send("start-again");
      location.reload(); // the streets themselves may be others
    });

  part(".ropp-variants form").onsubmit = (event) => {
    event.preventDefault();
    editor.change("variant", { name: named("variant").value.trim(), action: "keep" });
    named("variant").value = "";
  };
  part(".ropp-protected form").onsubmit = (event) => {
    event.preventDefault();
    const stored = (text) => editor.state.carParks.find(([, shown]) => shown === text)?.[0] ?? text;
    const [start, end] = ["way-from", "way-to"].map((name) => named(name).value.trim());
    editor.edit(tr("Protected the way from {start} to {end}.", { start, end }), { protect: [[stored(start), stored(end)]] });
  };
  named("compare").onclick = () => editor.inTurn(() => download(editor, { name: "variants.html" }));
  addDownloads(editor);

  addEventListener("keydown", (event) => {
    if (part("dialog[open]")) return;
    if (event.key === "Escape" && editor.selected) return editor.select(null);
    const { target } = event, letter = event.ctrlKey || event.metaKey ? event.key?.toLowerCase() : "";
    if (letter === "s") {
      event.preventDefault();
      if (isTyped(target)) target.onchange();
      return isTyped(target) || save(); // a field that still holds its typing has refused it
    }
    // In a field, Ctrl+Z takes back the typing first, and once that is entered, the edit.
    const typing = isTyped(target) || (target.matches("input[name]:not([type=checkbox])") && target.value !== target.defaultValue);
    const step = !typing && { z: event.shiftKey ? "redo" : "undo", y: "redo" }[letter];
    if (step) event.preventDefault(), editor.inTurn(async () => editor.state[step] !== null && editor.show(await (await editor.send(step)).json()));
  });
}

async function download(editor, asked) {
  const file = await (await editor.send("download", asked)).blob();
  const link = Object.assign(element("a"), { href: URL.createObjectURL(file), download: asked.name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function addDownloads(editor) {
  const dialog = editor.part(".ropp-downloads"), form = dialog.querySelector("form"), note = dialog.querySelector(".ropp-note");
  const { start, end, offset } = form.elements, two = (number) => String(Math.trunc(number)).padStart(2, "0");
  let typed = false;
  // The event's offset, or else this machine's on that day, until the planner gives another.
  start.oninput = () => {
    const { value: ends } = editor.state.settings.find(({ name }) => name === "ends");
    if (ends && !typed) return void (offset.value = ends.replace("Z", "+00:00").slice(-6));
    const minutes = -(start.value ? new Date(start.value) : new Date()).getTimezoneOffset();
    if (!typed) offset.value = `${minutes < 0 ? "-" : "+"}${two(Math.abs(minutes) / 60)}:${two(Math.abs(minutes) % 60)}`;
  };
  offset.oninput = () => (typed = true);
  editor.named("download").onclick = () => {
    const onTheClock = !!editor.state.laterOnTheClock;
    start.required = end.required = !onTheClock;
    dialog.querySelector(".ropp-usual-times").hidden = !onTheClock;
    start.oninput();
    note.hidden = true;
    dialog.showModal();
  };
  form.onkeydown = (event) => {
    if (event.key === "Enter" && event.target.matches("input")) event.preventDefault(), form.querySelector("[value='closures.json']").click();
  };
  form.onsubmit = (event) => {
    const name = event.submitter.value;
    if (!name) return;
    event.preventDefault();
    editor.inTurn(async () => {
      try {
        await download(editor, { name, start: start.value && start.value + offset.value, end: end.value && end.value + offset.value });
        dialog.close();
      } catch (error) {
        Object.assign(note, { textContent: error.message, hidden: false });
      }
    });
  };
}
