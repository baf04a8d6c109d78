// The streets as a graph. Arc 2s runs along street s, and arc 2s + 1 against it.

const { tr, ngettext, distance, element, streetDetails, showDetails, drawTurn, pointAlong, REACH } = Ropp;
const OTHER_ROAD_COST = 4; // so that the way between two clicks follows their road

function readJunctions({ junctions: ids, tails }, streets) {
  const junctions = ids.map((id) => ({ id, arcs: [] }));
  tails.forEach((node, arc) => {
    const { line } = streets[arc >> 1], at = arc & 1 ? line.length - 2 : 0;
    Object.assign(junctions[node], { x: line[at], y: line[at + 1] }).arcs.push(arc);
  });
  for (const junction of junctions)
    junction.name = [...new Set(junction.arcs.map((arc) => streets[arc >> 1].name).filter(Boolean))].slice(0, 3).join(" / ");
  return junctions;
}

function nearestJunction(junctions, { x, y }) {
  const away = (junction) => Math.hypot(junction.x - x, junction.y - y);
  return junctions.reduce((best, each) => (away(each) < away(best) ? each : best));
}

/** The arcs from one street to another, both included, whichever way they may be driven. None if nothing joins them. */
function roadBetween(junctions, tails, streets, first, last) {
  const cost = ({ name, length }) => length * (name === first.name || name === last.name ? 1 : OTHER_ROAD_COST);
  const open = new Map([2 * first.row, 2 * first.row + 1].map((arc) => [arc, 0])), before = new Map(), done = new Set();
  while (open.size) {
    const [arc, sum] = [...open].reduce((best, each) => (each[1] < best[1] ? each : best));
    open.delete(arc);
    done.add(arc);
    if (arc >> 1 === last.row) {
      const arcs = [arc];
      while (before.has(arcs[0])) arcs.unshift(before.get(arcs[0]));
      return arcs;
    }
    for (const next of junctions[tails[arc ^ 1]].arcs) {
      const total = sum + cost(streets[next >> 1]);
      if (next >> 1 !== arc >> 1 && !done.has(next) && total < (open.get(next) ?? Infinity)) open.set(next, total), before.set(next, arc);
    }
  }
  return null;
}
