"""`place` under `connectivity = 2`: no one sensor's loss cuts another off from the sink."""

import pytest
from plain import reaching
from plain_kinds import links_within

import wsnlab

FIELD = {"width": 60, "height": 50, "mobile": 14, "radius": 7, "link": 13, "sink": [30, 25]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [{}, {"candidates": 150}, {"kind": "terrain", "roughness": 0.2}], ids=str
)
def test_every_sensor_reaches_the_sink_after_the_loss_of_any_other(keys, tmp_path):
    study = wsnlab.Study(problem=FIELD | keys | {"connectivity": 2})
    sensors = wsnlab.place(study, results=tmp_path, progress=False).sensors
    nodes = [FIELD["sink"], *sensors[["x", "y"]].to_numpy()]
    links = links_within(nodes, FIELD["link"] + 1e-9)
    assert len(sensors) == 14
    assert len(links[0]) < 14, "some sensors must rely on others"
    for lost in range(1, len(nodes)):
        assert reaching(links, [0], {lost}) == set(links) - {lost}
