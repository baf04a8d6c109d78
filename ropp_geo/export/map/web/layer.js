// The streets, with the ground under them and their arrows and names over them.

const StreetLayer = CanvasLayer.extend({
  initialize(plane) {
    this.plane = new Plane(plane);
    // What `show` may change, besides `view`. `picked` and `wayRound` are lists of streets.
    this.trip = this.picked = this.wayRound = null;
    this.printing = this.watching = false;
  },

  load(data, state = {}) {
    this.data = data;
    this.streets = readStreets(data);
    this.ground = readGround(data);
    this.mostVehicles = data.vehicles.reduce((a, b) => Math.max(a, b), 1);
    Object.assign(this, { view: data.views[0], trip: null, wayRound: null, roads: null, ...state });
    this.fire("data").show();
  },

  /** The street under a point, or none. A bold one wins over a faint one that is a little nearer. */
  streetAt(latLng, reachPixels) {
    const point = this.plane.point(latLng), scale = this.scale(), reach = reachPixels / scale;
    const box = { left: point.x - reach, right: point.x + reach, top: point.y - reach, bottom: point.y + reach };
    let best = null, least = Infinity;
    for (const street of this.streets) {
      if (!overlaps(street, box)) continue;
      const gap = distanceToLine(street.line, point), score = gap - this.penOf(street).weight / scale;
      if (gap <= reach && score < least) (best = street), (least = score);
    }
    return best;
  },

  penOf(street) {
    return this.view.pens[this.view.pen[street.row]];
  },

  _draw(frame) {
    if (!this.data) return;
    const { view, data } = this, { context, thickness } = frame;
    const seen = this.streets.filter((street) => overlaps(street, frame.box));
    const byPen = view.pens.map(() => []);
    for (const street of seen) byPen[view.pen[street.row]].push(street);
    const strong = Math.max(thickness, Math.min(1.35 * thickness, 0.55), 0.36), opening = view === data.views[0];
    const band = (vehicles) => strong * (data.bandWidths[0] + ((data.bandWidths[1] - data.bandWidths[0]) * vehicles) / this.mostVehicles);
    const chosen = (this.trip?.ways ?? []).map((way, i) => {
      const street = this.streets[way >> 1], pen = this.penOf(street);
      return { street, pen, flow: way & 1 ? -1 : 1, style: data.arrows[BOLD], colour: pen.weight ? pen.arrowColour : data.colours.ink, load: this.trip.loads[i] };
    });
    const draw = (streets, pen) => stroke(frame, streets, pen.colour, pen.width * (pen.weight === BOLD ? strong : thickness), pen.dashed);

    if (!this.watching) drawGround(frame, this.ground.filter((each) => !each.over_routes), data.hasBasemap);
    if (opening && !this.trip && !this.watching)
      for (const street of seen) if (street.vehicles) stroke(frame, [street], data.colours.band, band(street.vehicles));
    if (!this.trip && !this.watching) drawGround(frame, this.ground.filter((each) => each.over_routes), false);
    if (this.wayRound) stroke(frame, this.wayRound, data.colours.chosen, 9 * strong + 7);
    context.globalAlpha = this.trip ? 0.35 : 1;
    view.pens.forEach((pen, i) => draw(byPen[i], pen));
    context.globalAlpha = 1;
    for (const { street, load } of chosen) stroke(frame, [street], data.colours.chosen, band(load) + 4);
    for (const { street, pen } of chosen) draw([street], pen.weight ? pen : { ...pen, colour: "#fff", width: 3 });
    if (this.picked) {
      stroke(frame, this.picked, data.colours.ink, 9 * strong + 13);
      stroke(frame, this.picked, "#fff", 9 * strong + 7);
      for (const street of this.picked) draw([street], this.penOf(street));
    }

    const matters = (street) => this.penOf(street).weight === BOLD || street.vehicles;
    frame.keepClear = roomOf(frame, this.trip ? chosen.map((way) => way.street) : seen.filter(matters));
    this.fire("lines", { frame, band: (width) => width * strong });
    const ways = { busy: [], [BOLD]: [], [QUIET]: [], [BACKGROUND]: [] };
    for (const street of this.trip ? [] : seen) {
      const flow = view.flow[street.row], { weight, arrowColour: colour } = this.penOf(street);
      const busy = opening && street.vehicles > 0 && weight < BOLD, style = data.arrows[busy ? QUIET : weight];
      if (flow && (busy || street.length * frame.scale > style.shortest)) ways[busy ? "busy" : weight].push({ street, flow, style, colour });
    }
    for (const some of [chosen, ways[BOLD], ways.busy]) drawArrows(frame, some);
    this.roads ??= joinRoads(this.streets, data.views[0]);
    // A basemap names the other streets itself.
    drawNames(frame, data.hasBasemap ? this.roads.filter((road) => road.matters) : this.roads, seen, data);
    for (const some of [ways[QUIET], ways[BACKGROUND]]) drawArrows(frame, some);
    this.fire("drawn", { frame });
  },
});
