"""Write the walkthrough's two files: a simulated firm, with a team that cuts across departments."""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(4)
department = np.repeat(["design", "production", "sales"], 30)
in_team = np.arange(90) % 30 < 5
circle = np.where(in_team, "team", department)
sociability = rng.gamma(5, 1 / 5, 90)
rates = np.where(circle[:, None] == circle, np.where(in_team, 0.5, 0.3), 0.02)
linked = np.triu(rng.random((90, 90)) < rates * np.outer(sociability, sociability), 1)

ids = np.array([f"p{number + 1:02}" for number in rng.permutation(90)])
pairs = np.argwhere(linked)
# As in a survey, some pairs name each other, and somebody names themselves.
pairs = np.vstack([pairs, pairs[rng.random(len(pairs)) < 0.3, ::-1], [[7, 7]]])
edges = pd.DataFrame(ids[pairs], columns=["source", "target"]).sort_values(["source", "target"])
nodes = pd.DataFrame({"id": ids, "department": department, "years": rng.integers(1, 25, 90)})
edges.to_csv(Path(__file__).with_name("edges.csv"), index=False)
nodes.sort_values("id").to_csv(Path(__file__).with_name("nodes.csv"), index=False)
