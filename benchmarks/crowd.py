"""The figures of docs/crowd.md: turns across people, what scooters cost, and a run's time with a crowd.

python -m benchmarks.crowd
"""

import logging
import time

import numpy as np

import ropp_geo as rg
from benchmarks.checker import SHARED
from ropp_geo.graph.order import in_order
from ropp_geo.graph.problem import build_problem
from ropp_geo.ingest.event.resolve import gather
from ropp_geo.traffic.simulator import Simulator
from tests.traffic.streets import town
from tests.traffic.test_whole_crowd import last_min, right_turn_vph


def run_at_tempe(**demand: int) -> str:
    event = rg.Event(venue="33.42451,-111.93101", radius_m=1200, osm=SHARED / "data/tempe.osm.pbf", **demand)
    gathered = gather(event)
    network, trips, took_s = in_order(gathered.network), gathered.demand(), []
    for _ in range(8):
        start = time.process_time()
        simulator = Simulator(build_problem(network, trips), event.conditions)
        roads, cars, ready = simulator.roads(simulator.today), simulator.replication((0, 0)), time.process_time()
        outcome = simulator.run(roads, cars)
        took_s.append((ready - start, time.process_time() - ready))
    set_up_ms, run_ms = 1000 * np.min(took_s, axis=0)
    return f"95% out in {outcome.p95_min:.0f} min; a run {run_ms:.1f} ms, after {set_up_ms:.0f} ms of setting up"


def main() -> None:
    logging.disable(logging.WARNING)
    for people in (0, 200, 500, 1000):
        print("{} people an hour: the turn passes {:.0f}, the manual's {:.0f}".format(people, *right_turn_vph(people)))
    road = town({"WC": {}, "CE": {}}, speed_kmh=50)
    alone, mixed, doubled = (last_min(road, vehicles=a, scooters=b) for a, b in ((1200, 0), (1200, 1200), (2400, 0)))
    print(f"1,200 scooters cost {(mixed - alone) / (doubled - alone):.2f} of 1,200 cars")
    print("Tempe, 12,000 people:", run_at_tempe(attendance=12_000))
    print("Tempe, their 3,360 cars alone:", run_at_tempe(vehicles=3360))


if __name__ == "__main__":
    main()
