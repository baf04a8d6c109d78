"""What the search puts before the cars' minutes."""

import ropp_geo as rg
from tests.traffic.test_whole_crowd import crossing_town


def test_a_busy_crossing_gets_an_officer_or_a_warning(caplog):
    found = crossing_town(3000, "WE", cars=150)
    demand, event = found.demand, rg.Event(attendance=3000, shares={"transit": 1}, background=0, time_limit_s=0.2)
    plan = rg.plan_event(found.network, demand, event=event, officers=1)
    assert plan.measures.officers == {"C"} and plan.summary["crossings"][0]["officer"]
    assert "no officer" not in caplog.text
    assert not rg.plan_event(found.network, demand, event=event, officers=0).measures.officers
    assert "people cross the way of" in caplog.text
