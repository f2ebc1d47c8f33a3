"""Random combinations of the deployment model's keys, with their files, for `plain` to score."""

import json

import numpy as np
import pandas as pd

WIDTH, HEIGHT = 24, 18


def write_table(path, columns, rows):
    pd.DataFrame(rows, columns=columns.split()).to_csv(path, index=False)
    return str(path)


def write_shapes(path, kind, *shapes):
    """GeoJSON of that kind, in plain metres."""
    geometries = [{"type": kind, "coordinates": np.asarray(s).tolist()} for s in shapes]
    features = [{"type": "Feature", "geometry": geometry} for geometry in geometries]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


def box(west, south, east, north):
    return [[(west, south), (east, south), (east, north), (west, north), (west, south)]]


def write_heights(path, heights, cell=1):
    rows, columns = heights.shape
    header = f"ncols {columns}\nnrows {rows}\nxllcorner 0\nyllcorner 0\ncellsize {cell}"
    np.savetxt(path, heights[::-1], header=header, comments="", fmt="%.17g")
    return str(path)


def random_case(seed, folder, flat_masts=False):
    """It has `static` and `mobile` sensors too, the latter with no position yet.

    With `flat_masts` the ground is flat, and the sensors have masts all the same.
    """
    rng = np.random.default_rng(seed)

    def sometimes(share=0.35):
        return rng.random() < share

    def points(count):
        """Half the time on a lattice, where distances tie."""
        xy = rng.random((count, 2)) * (WIDTH, HEIGHT)
        return np.floor(xy) + 0.5 if sometimes(0.5) else xy

    keys = {"width": WIDTH, "height": HEIGHT, "radius": 5.0, "crs": "local"}
    case, mast = {"keys": keys}, 0.0
    if flat_masts:
        mast = 1.5
        keys |= {"mast": mast, "target_height": 0.2}
    if terrain := sometimes() and not flat_masts:
        case["heights"] = rng.normal(0, 0.4, (HEIGHT, WIDTH)).round(2)
        mast, elevation = 1.5, write_heights(folder / "h.asc", case["heights"])
        keys |= {"kind": "terrain", "elevation": elevation, "mast": mast, "target_height": 0.2}
        keys |= {"curvature": True} if sometimes() else {}
    if sometimes(0.25):
        soft = {"model": "probabilistic", "uncertainty": 1.5, "threshold": 0.4}
        keys |= {"model": "sigmoid"} if terrain else soft
    elif sometimes(0.3):
        keys["degree"] = 2
    if sometimes():
        case["demand"] = np.column_stack([points(60), rng.integers(1, 9, 60)])
        keys["demand"] = write_table(folder / "d.csv", "x y population", case["demand"])
    elif not terrain and sometimes(0.15):
        keys["sample"] = "corners"
    if sometimes():
        case["candidates"] = np.unique(points(20), axis=0)  # twins are set 1 µm apart
        keys["candidates"] = write_table(folder / "c.csv", "x y", case["candidates"])
    elif sometimes(0.2):
        keys["allowed"] = write_shapes(folder / "a.geojson", "Polygon", box(2, 2, 21.3, 15.5))
    if sometimes(0.2):
        keys["obstacle"] = [{"x": 12, "y": 9, "radius": 2.2}]
        keys |= {"setback": 1.0} if "candidates" not in case else {}
    if sometimes():
        corners = np.floor(points(8)) if sometimes(0.5) else points(8)
        case["walls"] = np.hstack([corners[:-1], corners[1:]])[[0, 1, 3, 5]]
        case["walls"] = case["walls"][(case["walls"][:, :2] != case["walls"][:, 2:]).any(axis=1)]
        keys["walls"] = write_table(folder / "w.csv", "x1 y1 x2 y2", case["walls"])
    if sometimes():
        keys["spacing"] = 3.0
    if sometimes(0.5):
        keys["link"] = float(rng.choice([5, 8]))
        keys |= {"link_sight": True} if (terrain or "walls" in case) and sometimes(0.6) else {}
        if sometimes(0.6):
            sinks = (case["candidates"][:2] * 0.9 if "candidates" in case else points(2))[
                : 1 + sometimes()
            ]
            case["sinks"] = [{"x": x, "y": y, "mast": mast} for x, y in sinks]
            keys["sink"] = (
                write_table(folder / "g.csv", "x y", sinks) if sometimes() else sinks.tolist()
            )
    view = float(rng.choice([60, 90, 200])) if sometimes(0.3) else None
    keys |= {"field_of_view": view} if view else {}

    usual = {"radius": 5.0, "mast": mast, "view": view}
    case["mobile"], keys["mobile"] = [usual] * 7, 7
    if sometimes() or flat_masts:
        other = {"radius": 7.0} | ({"mast": 3.0} if mast else {})
        own = {"field_of_view": 45.0} if sometimes() else {}
        keys["sensor"] = [{"name": "a", "count": 4}, {"name": "b", "count": 3, **other, **own}]
        case["mobile"] = [usual] * 4 + [
            usual | other | {"view": own.get("field_of_view", view)}
        ] * 3
        del keys["mobile"]
    case["static"] = []
    if sometimes(0.5):
        rows = np.column_stack([points(3), (4, 5, 6), (1, 2, 1), (0, 135, 290), (90, np.nan, 30)])
        columns = 6 if sometimes() else 3
        names = " ".join(["x", "y", "radius", "mast", "bearing", "fov"][:columns])
        keys["static"] = write_table(folder / "s.csv", names, rows[:, :columns])
        for x, y, radius, height, bearing, fov in rows:
            own = {"mast": height, "bearing": bearing, "view": view if np.isnan(fov) else fov}
            sensor = {"x": x, "y": y, "radius": radius, "mast": mast, "view": None}
            case["static"].append(sensor | own if columns == 6 else sensor)
    if sometimes(0.25):
        keys["objective"] = {"coverage": 1, "connected": 0.1}
        keys["objective"] |= {"lifetime": 1e-4} if "sinks" in case else {}
    if sometimes(0.3) and "degree" not in keys:
        soft = (
            {"model": "elfes", "uncertainty": 1.5, "decay": 0.8} if terrain or sometimes() else {}
        )
        keys |= {"model": "probabilistic", "uncertainty": 1.5} | soft
        keys["threshold"] = "mean" if not soft or sometimes(0.6) else 0.5
    if "demand" in case and "model" not in keys and sometimes(0.6):
        case["degrees"] = rng.integers(1, 4, 60)
        rows = np.column_stack([case["demand"], case["degrees"]])
        keys["demand"] = write_table(folder / "d.csv", "x y population degree", rows)
    if "sinks" in case and sometimes(0.6):
        keys["connectivity"] = int(rng.integers(2, 4))
    if sometimes(0.2) and not {"candidates", "allowed", "obstacle", "walls"} & keys.keys():
        keys["travel"] = 4.0
    return case


def random_radio_case(seed, folder, flat_masts=False):
    """A `random_case` on which a radio decides the coverage, the links, or both."""
    case, rng = random_case(seed, folder, flat_masts), np.random.default_rng([seed, 1])
    keys = case["keys"]
    radio = {"frequency": 868, "power": 0, "sensitivity": -62, "exponent": 3.1, "shadowing": 2}
    if flat_masts or ("heights" in case and rng.random() < 0.3):
        radio = {"frequency": 433, "power": 0, "sensitivity": -38, "model": "hata-suburban"}
    if "walls" in case:
        given = np.array([3, np.nan, np.nan, 7.5])[: len(case["walls"])]
        materials = ["brick", "Brick", "glass", ""][: len(given)]
        rows = [(*wall, *more) for wall, *more in zip(case["walls"], given, materials, strict=True)]
        write_table(folder / "w.csv", "x1 y1 x2 y2 loss material", rows)
        radio["materials"] = {"brick": 6, "default": 2}
        case["wall_losses"] = [3, 6, 2, 7.5][: len(given)]
    if "link" in keys and rng.random() < 0.4:
        keys["link"] = radio | {"power": 2}
        if rng.random() < 0.5:
            return case
    elif "link" in keys and rng.random() < 0.8:
        keys["link"] = "radio"
    for key in ("radius", "model", "uncertainty", "threshold", "decay"):
        keys.pop(key, None)
    keys["radio"] = radio
    if "sensor" in keys:
        del keys["sensor"][1]["radius"]
        keys["sensor"][1]["power"] = 4
        case["mobile"][4:] = [sensor | {"power": 4} for sensor in case["mobile"][4:]]
    return case


def random_hata_case(seed, folder):
    """A `random_radio_case` on flat ground, where masts of several heights matter."""
    return random_radio_case(seed, folder, flat_masts=True)


def standing(case, placement):
    """Its mobile sensors, in a placement."""
    rows = (dict(zip(("x", "y", "bearing"), row, strict=False)) for row in placement.tolist())
    return [sensor | row for sensor, row in zip(case["mobile"], rows, strict=True)]
