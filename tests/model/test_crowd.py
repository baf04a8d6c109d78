"""The keys of the crowd, and what is refused in them."""

import pytest

import ropp_geo as rg


def test_an_attendance_becomes_vehicles_by_the_shares_and_the_occupancy():
    shares = {"car": 0.6, "scooter": 0.13, "shuttle": 0.1, "walk": 0.17}
    crowd = rg.Event(attendance=9000, shares=shares, occupancy={"car": 3}).conditions.crowd
    assert [crowd.vehicles(mode) for mode in ("car", "scooter", "shuttle")] == [1800, 900, 20]
    assert sum(crowd.people) == pytest.approx(9000)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[demand]\nshares = { car = 0.6, walk = 0.3 }", r"line 2: shares add up to 0.9 \(car 0.6 \+ walk 0.3\)"),
        ("[demand]\nshares = { car = 60, walk = 40 }", "shares add up to 100"),
        ("[demand]\nshares = {}", "shares add up to 0"),
        ("[demand]\nshares = { car = 0.6, horse = 0.4 }", "line 2: shares has no mode 'horse'. It takes car, scooter"),
        ("[demand]\nshares = { car = 1.5, walk = -0.5 }", "walk = -0.5, but that must be a number, 0 or more"),
        ("[demand]\nshares = { car = nan }", "car = nan"),
        ("[demand]\noccupancy = { walk = 2 }", "occupancy has no mode 'walk'"),
        ("[demand]\noccupancy = { car = 0 }", "1 or more"),
        ("[demand]\nvehicles = 10\nattendance = 10", "either vehicles or attendance"),
        ('[[protect]]\nfrom = "A"', r"\[\[protect\]\] 1: it needs to"),
        ('[[shuttle]]\nstops = ["A"]\nevery_min = 5', r"\[\[shuttle\]\] 1: it needs two stops"),
        ('[[shuttle]]\nstops = ["A", "B"]\nevery_min = 0', "every_min is 0"),
    ],
)
def test_a_fault_is_refused_by_name(tmp_path, text, words):
    (path := tmp_path / "event.toml").write_text(text)
    with pytest.raises(rg.InputError, match=words):
        rg.read_event(path)


def test_the_keys_survive_the_file_and_the_summary(tmp_path):
    event = rg.Event(
        attendance=900,
        shares={"car": 0.5, "scooter": 0.5},
        doors=["1.5,2.5"],
        protect=[{"from": "A", "to": "B", "max_delay_min": 0}],
        shuttle=[{"stops": ["A", "B / C"], "every_min": 4}],
    )
    rg.write_event(event, tmp_path / "event.toml")
    assert rg.read_event(tmp_path / "event.toml") == event == rg.Event.of_summary(event.summary())
    assert event.with_changes(vehicles=5).attendance is None
