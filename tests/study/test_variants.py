# ruff: noqa: F401, F811  (imported fixtures)
"""Plans side by side, as Chromium shows them with no network."""

import pytest

import ropp_geo as rg
from ropp_geo.export.briefing.content import build_briefing
from ropp_geo.study.variants import write_variants
from tests.export.briefing.plans import HOSTILE
from tests.export.browser import browser, page
from tests.export.festival import festival


def rows(page, section):
    cells = (row.split("\t") for row in page.locator(f"#{section} tbody tr").all_inner_texts())
    return {label: values for label, *values in cells}


def test_it_shows_what_more_officers_buy(page, tmp_path):
    few = festival(officers=2)
    more = rg.check(few.network, few.demand, festival(officers=4).with_changes(officers={"15": True, "6": True}))
    for name, plan in {"few": few, "more": more}.items():
        (tmp_path / name).mkdir()
        rg.write_plan(plan, tmp_path / name / "plan.geojson")
    write_variants([tmp_path / "few", tmp_path / "more/plan.geojson"], tmp_path / "variants.html")
    page.goto((tmp_path / "variants.html").as_uri())
    assert page.locator("#figures thead th").all_inner_texts() == ["", "few", "more"]
    figures = rows(page, "figures")
    assert figures["Officers"] == ["2", "4"]
    assert figures["Cones"] == [str(build_briefing(plan).needs["Cones"]) for plan in (few, more)]
    assert [float(cell.split()[0]) for cell in figures["95% of cars out"]] == pytest.approx(
        [plan.summary["p95_arrival_min"] for plan in (few, more)], abs=0.5
    )
    assert rows(page, "settings") == {"officers": ["2", "4"]}
    assert {order.partition(" (")[0]: held for order, held in rows(page, "differs").items()} == {
        "Officer: High Street / Second Avenue": ["–", "yes"],
        "Officer: South Road / Third Avenue": ["–", "yes"],
    }
    assert "eastbound only" in page.inner_text("#shared")
    assert [each.locator(".officer").count() for each in page.locator(".map").all()] == [2, 4]
    assert page.locator(".alert").count() == 0


def test_titles_stay_text_and_plans_for_other_traffic_are_pointed_out(page, tmp_path):
    write_variants({HOSTILE[0]: festival(), HOSTILE[1]: festival(background=7)}, tmp_path / "variants.html")
    page.goto((tmp_path / "variants.html").as_uri())
    assert page.locator("#figures thead th").all_inner_texts()[1:] == list(HOSTILE[:2])
    assert "a today of its own" in page.inner_text(".alert")


@pytest.mark.parametrize(
    ("plans", "name", "words"),
    [
        (["."], "v.html", "2 to 6 plans to set side by side, not 1"),
        (".", "v.html", "not 1"),
        (["."] * 7, "v.html", "not 7"),
        ([".", "."], "v.html", "holds no plan.geojson"),
        ([1, 2], "v.html", "not a int"),
        ([".", "."], "v.pdf", "end the name with .html"),
    ],
)
def test_bad_input_is_refused(plans, name, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(rg.InputError, match=words):
        write_variants(plans, name)
    assert not list(tmp_path.iterdir())
