"""Choosing the bans to lift, one pocket of streets at a time, so that the work grows with the network.

Take the turns that are legal whichever bans are lifted, and their main component. The arcs outside it fall into
pockets that share no junction, and a way from one pocket to another leads through the main component. So what is
lifted in one pocket decides nothing in another, and each is tested alone, as if the main component reached all others.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ropp_geo.graph.arrays import Flags
from ropp_geo.graph.reach import Link, Reach, spread
from ropp_geo.model import Turn


@dataclass
class Pocket:
    junctions: int = 0
    heads: dict[int, int] = field(default_factory=dict)  # as `Reach.heads`
    links: list[Link] = field(default_factory=list)  # that are always there
    opened_by: dict[Turn, list[Link]] = field(default_factory=lambda: defaultdict(list))  # by lifting that ban
    # A car may turn round only where nothing else is open, so a lifted ban can also take a way away.
    shut_by: dict[Link, set[Turn]] = field(default_factory=lambda: defaultdict(set))
    debts: list[tuple[list[int], int]] = field(default_factory=list)  # from any of these components to those junctions

    def lifts(self) -> set[Turn]:
        """Bans to lift, of which none can be spared. Lifting them all must pay the debts."""
        if self._pays(set()):
            return set()
        names = sorted(self.opened_by)
        if enough := next((name for name in names if self._pays({name})), None):
            return {enough}
        lifted, tried = set(names), None
        while tried != lifted:
            tried = lifted
            for name in sorted(lifted):
                if self._pays(fewer := lifted - {name}):
                    lifted = fewer
        return lifted

    def _pays(self, lifted: set[Turn]) -> bool:
        links = self.links + [link for name in lifted for link in self.opened_by[name]]
        links += [link for link, names in self.shut_by.items() if names.isdisjoint(lifted)]
        reached = self.heads.copy()
        spread(reached, sorted(links))
        for starts, owed in self.debts:
            found = 0
            for component in starts:
                found |= reached[component]
            if owed & found != owed:
                return False
        return True


class Pockets:
    """The pockets that hold a ban. Tell it what is owed, then ask for the `lifts`.

    Under `banned` every ban is in force, and under `unbanned` today's are all lifted.
    """

    def __init__(self, banned: Reach, unbanned: Reach) -> None:
        turns, graph = banned.turns, banned.turns.graph
        self.certain = certain = Reach(turns, banned.directions, banned.legal & unbanned.legal)
        ends = graph.tail[certain.others], graph.head[certain.others]
        streets = csr_array((np.ones(len(ends[0])), ends), shape=(graph.node_count, graph.node_count))
        self.of_node = connected_components(streets, directed=False)[1]
        of_turn = self.of_node[graph.head[turns.arc]]

        self._pockets: dict[int, Pocket] = defaultdict(Pocket)
        opened = np.flatnonzero(unbanned.legal & ~banned.legal & certain.crossing)
        for turn, link in zip(opened.tolist(), certain.links(opened), strict=True):
            pocket, arc = self._pockets[int(of_turn[turn])], turns.arc[turn]
            pocket.opened_by[turns.name(turn)].append(link)
            own = np.arange(turns.first[arc], turns.first[arc + 1])
            for back in certain.links(own[banned.legal[own] & ~unbanned.legal[own]]):
                pocket.shut_by[back].add(turns.name(turn))

        self.nodes = np.isin(self.of_node, list(self._pockets))  # those of the pockets
        for node in np.flatnonzero(self.nodes).tolist():
            self._pockets[self.of_node[node]].junctions |= 1 << node
        for arc in np.flatnonzero(certain.others & self.nodes[graph.head]).tolist():
            component = int(certain.component[arc])
            self._pockets[self.of_node[graph.head[arc]]].heads[component] = certain.heads[component]
        always = np.flatnonzero(certain.legal & certain.crossing & self.nodes[graph.head[turns.arc]])
        for label, link in zip(of_turn[always].tolist(), certain.links(always), strict=True):
            self._pockets[label].links.append(link)
        for pocket in self._pockets.values():
            pocket.heads[certain.main] = certain.heads[certain.main] | ((1 << graph.node_count) - 1) ^ pocket.junctions

    def owe(self, node: int, starts: list[int], junctions: int) -> None:
        """At one of the `nodes`, a car that may set off in any of these components must reach the junctions."""
        self._pockets[self.of_node[node]].debts.append((starts, junctions))

    def beyond(self, nodes: list[int] | Flags, junctions: int) -> int:
        """Those of the junctions to which a car from one of these nodes must drive through the main component."""
        labels = self.of_node[nodes]
        if len(labels) == 0:
            return 0
        shared = self._pockets.get(labels[0]) if (labels == labels[0]).all() else None
        return junctions & ~shared.junctions if shared else junctions

    def lifts(self, owed_to_main: int) -> list[Turn]:
        for pocket in self._pockets.values():
            pocket.debts.append(([self.certain.main], owed_to_main))
        return [name for pocket in self._pockets.values() for name in pocket.lifts()]
