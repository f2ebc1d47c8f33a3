"""Write the made-up data of the studies `cheapest-cover` and `budgeted-cameras`."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent


def write_town(rng: np.random.Generator) -> None:
    """Roofs with rents, and the walking distance along a grid of streets to each nearby address."""
    addresses, roofs = rng.uniform(0, 2000, (300, 2)), rng.uniform(0, 2000, (160, 2))
    distances = np.abs(roofs[:, None] - addresses).sum(axis=2).round()
    roof, address = np.nonzero(distances <= 350)
    pairs = {"site": [f"R{n + 1}" for n in roof], "point": address + 1}
    table = pd.DataFrame({**pairs, "value": distances[roof, address].astype(int)})
    table.to_csv(FOLDER / "town-distances.csv", index=False)
    rents = {"id": [f"R{n + 1}" for n in range(len(roofs))], "cost": 50 * rng.integers(4, 13, 160)}
    pd.DataFrame(rents).to_csv(FOLDER / "town-roofs.csv", index=False)


def write_mounts(rng: np.random.Generator) -> None:
    """Places for a camera beside the gallery's walls. Cables run from (0, 0)."""
    walls = pd.read_csv(FOLDER / "gallery.csv")[["x1", "y1", "x2", "y2"]].to_numpy(float)
    size, places = walls.reshape(-1, 2).max(axis=0), []
    for start, end in walls.reshape(-1, 2, 2):
        length = np.hypot(*(end - start))
        aside = 0.3 * np.array([start[1] - end[1], end[0] - start[0]]) / length
        for share in (np.arange(count := int(length // 6) + 1) + 0.5) / count:
            places += [start + share * (end - start) + side * aside for side in (1, -1)]
    xy = np.round([place for place in places if ((place > 0) & (place < size)).all()], 1)
    cost = 10 * np.round(4 + xy.sum(axis=1) / 5 + rng.uniform(0, 4, len(xy))).astype(int)
    table = pd.DataFrame(
        {"id": [f"M{n + 1}" for n in range(len(xy))], "x": xy[:, 0], "y": xy[:, 1]}
    )
    table.assign(cost=cost).to_csv(FOLDER / "gallery-mounts.csv", index=False)


if __name__ == "__main__":
    write_town(np.random.default_rng(1))
    write_mounts(np.random.default_rng(2))
