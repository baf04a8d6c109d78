import pytest

import ropp_geo as rg
from ropp_geo.model.naming import junction_name, street_name
from tests.export.briefing.plans import HOSTILE, edit, town


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("Olentangy Freeway; Moody Jackson Parkway", "Olentangy Freeway"),
        ("SR 315;US 33", "SR 315"),
        (" ;西門路一段;西門路", "西門路一段"),
        ("Smith & Sons Road; Mill Lane", "Smith & Sons Road"),
        *((name, name) for name in (*HOSTILE, ";", "<script>a();</script>")),
    ],
)
def test_a_road_with_several_names_goes_by_the_first(name, said):
    assert street_name(name, "primary") == said


def test_a_junction_names_each_road_once():
    network = edit(town(), "name", {(5, 6): "High Street; Memorial Way"})
    assert junction_name(network, "6") == "High Street / Second Avenue"


def test_a_junction_with_no_name_or_only_a_number_is_still_put_in_words():
    network = town()
    at_six = (network.streets[["from_node", "to_node"]] == "6").any(axis=1)

    def called(there, elsewhere):
        names = at_six.map({True: there, False: elsewhere})
        return junction_name(rg.Network(network.streets.assign(name=names)), "6")

    assert called("7", "") == "junction on road 7"
    assert called("", "Mill Lane") == "junction near Mill Lane"
    assert called("", "") == "junction 6"
