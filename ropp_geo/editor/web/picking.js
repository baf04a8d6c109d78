// Selecting: by a click, by the keyboard or by name.

const DOTS_UP_TO_M_PER_PIXEL = 2.2, KEYBOARD_REACH = 45;

function addPicking(editor, { landmarks, carParks }) {
  const { page, layer, junctions } = editor, { map } = page, find = editor.named("find");
  let shifted = false, turn = null;

  async function pick(latLng, mark, reach = REACH) {
    const { selected } = editor, street = layer.streetAt(latLng, reach), point = layer.plane.point(latLng);
    if (selected?.arcs && (selected.extending || shifted)) {
      const arcs = street && roadBetween(junctions, editor.state.tails, layer.streets, layer.streets[selected.arcs[0] >> 1], street);
      return arcs ? editor.select({ arcs }) : editor.say(tr("Click a street that is joined to the first."));
    }
    if (mark?.kind === "venue") return editor.select({ carPark: editor.state.carParks.find(([, shown]) => shown === mark.name)[0] });
    if (mark?.junction) return editor.select({ junction: junctions.find(({ id }) => id === mark.junction) });
    if (mark?.kind === "bottleneck") return editor.select({ junction: nearestJunction(junctions, mark) });
    if (mark && !street) return showDetails(map, layer, latLng, mark);
    // The middle of a street stays its own, however short it is on the screen.
    const junction = nearestJunction(junctions, point), away = Math.hypot(junction.x - point.x, junction.y - point.y);
    if (street && junction.arcs.length > 2 && away < Math.min(Math.max(REACH, 13) / layer.scale(), street.length / 3)) return editor.select({ junction });
    if (street) return editor.select({ arcs: [2 * street.row] });
    const found = await editor.ask("car-park", { lat: latLng.lat, lon: latLng.wrap().lng });
    editor.select(found && { carPark: found.name, capacity: found.capacity });
  }

  page.pick = (...where) => pick(...where).catch(editor.refuse);
  map.boxZoom.disable(); // Shift extends the selection
  map.doubleClickZoom.disable();
  addEventListener("click", ({ shiftKey }) => (shifted = shiftKey), true);
  map.getContainer().ariaLabel = tr("Map. The arrow keys move it, and Enter selects what is in the middle.");
  addEventListener("keydown", ({ key, shiftKey, target }) => {
    shifted = shiftKey;
    if (key === "Enter" && target === map.getContainer()) page.pick(map.getCenter(), null, KEYBOARD_REACH);
  });

  layer.on("lines", ({ frame }) => {
    const { context } = frame, ring = (junction, radius, lineWidth, strokeStyle) => {
      context.beginPath();
      context.arc(...frame.toScreen([junction.x, junction.y]), radius, 0, 2 * Math.PI);
      Object.assign(context, { lineWidth, strokeStyle, fillStyle: "#fff" }).stroke();
    };
    for (const junction of frame.metresPerPixel < DOTS_UP_TO_M_PER_PIXEL ? junctions : [])
      if (junction.arcs.length > 2 && frame.shows(...frame.toScreen([junction.x, junction.y]))) ring(junction, 2.4, 2, layer.data.colours.faintInk), context.fill();
    if (editor.selected?.junction) ring(editor.selected.junction, 14, 6, "#fff"), ring(editor.selected.junction, 14, 3, layer.data.colours.ink);
  });
  layer.on("drawn", ({ frame }) => {
    const junction = editor.selected?.junction;
    if (turn && junction) drawTurn(frame, [junction.x, junction.y], turn.arms, layer.data.colours[turn.allowed ? "ink" : "ban"], 1.7);
  });
  editor.showTurn = (shown) => ((turn = shown), layer.show());

  // By name. The list suggests, and the server's gazetteer decides.
  const names = [...landmarks, ...carParks.map(([, shown]) => shown), ...[...layer.streets, ...junctions].map(({ name }) => name)];
  for (const name of [...new Set(names)].filter(Boolean).sort()) find.list.append(Object.assign(element("option"), { value: name }));

  async function locate(text) {
    const junction = junctions.find(({ name, arcs }) => name === text && name.includes(" / ") && arcs.length > 2);
    const found = junction ? { kind: "junction", indices: [junctions.indexOf(junction)] } : await editor.ask("find", { text });
    if (found.error) throw new Error(found.error);
    if (found.kind === "car_park") return [{ carPark: found.name, capacity: found.capacity }, [found.lat, found.lon]];
    const first = junctions[found.indices[0]];
    if (found.kind === "junction") return [{ junction: first }, layer.plane.latLng(first.x, first.y)];
    const [{ row, line, length }] = found.indices.map((row) => layer.streets[row]).sort((a, b) => b.vehicles - a.vehicles || b.length - a.length);
    return [{ arcs: [2 * row] }, layer.plane.latLng(...pointAlong(line, length / 2))];
  }

  function goToName() {
    const text = find.value.trim();
    if (!text) return;
    editor.inTurn(async () => {
      const [selection, latLng] = await locate(text);
      if (find.value.trim() === text) find.value = "";
      map.setView(latLng, Math.max(map.getZoom(), 16.5), { animate: false });
      await editor.select(selection);
    });
  }
  find.onkeydown = ({ key, isComposing }) => void (key === "Enter" && !isComposing && goToName());
  // Anything but typing, such as a choice from the list.
  find.oninput = ({ inputType = "insertReplacementText" }) => void (inputType === "insertReplacementText" && names.includes(find.value) && goToName());
}
