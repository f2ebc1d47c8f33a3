"""The columns of placement.csv, on which users' programs rely. More may come, and none may go."""

import pandas as pd

import wsnlab


def test_no_column_has_gone(tmp_path):
    poles = tmp_path / "poles.csv"
    poles.write_text("id,lon,lat,radius,mast\na,11.5,48.1,20,3\nb,11.5004,48.1003,30,5\n")
    problem = {"kind": "terrain", "roughness": 1, "candidates": str(poles), "cell": 5}
    problem["sensor"] = [{"name": "camera", "count": 1, "radius": 25, "field_of_view": 90}]
    study = {"problem": problem, "budget": {"evaluations": 50}}
    table = pd.read_csv(wsnlab.place(study, results=tmp_path, progress=False).files[0])
    assert set(table.columns) >= {
        *("x", "y", "lon", "lat", "candidate", "type"),
        *("radius", "mast", "bearing", "field_of_view"),
    }


def test_no_column_of_the_reviews_tables_has_gone(tmp_path):
    problem = {"width": 30, "height": 20, "radius": 5, "link": 9, "sink": [5, 5], "demand": 9}
    for rows in ([[9, 5]], [[9, 6]]):
        audited = wsnlab.audit({"problem": problem}, rows, results=tmp_path, progress=False)
    found = {path.name: set(pd.read_csv(path)) for path in audited.files if path.suffix == ".csv"}
    assert found["sensors.csv"] >= {
        *("id", "role", "sensor", "x", "y", "counts", "loss", "own_share"),
        *("parent", "hops", "cuts_off", "order", "cumulative"),
    }
    assert found["links.csv"] >= {"from", "to", "length", "route", "near_limit"}
    assert found["demand.csv"] >= {"id", "weight", "covered", "by", "x", "y"}
    assert found["changes.csv"] >= {"sensor", "change", "detail"}
