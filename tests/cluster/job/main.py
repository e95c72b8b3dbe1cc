"""python main.py FOLDER: reads FOLDER/edges, and writes FOLDER/values and FOLDER/log.

At each moment in FOLDER/faults.json, a worker says where it is, and waits for the test to strike.
"""

import functools
import json
import os
import sys
import time
import warnings
from pathlib import Path

import ray
from spread import Spread

import pregelpy as pp
from pregelpy.engine.team import team_of
from tests.faults import arm

folder, driver = Path(sys.argv[1]), os.getpid()
faults = json.loads((folder / "faults.json").read_text())


def log(*entry):
    with open(folder / "log", "a") as file:
        print(json.dumps(entry), file=file)


def wait_for_strike(number):
    place = {"node": ray.util.get_node_ip_address(), "worker": os.getpid(), "driver": driver}
    (folder / "draft").write_text(json.dumps(place))
    (folder / "draft").rename(folder / f"ready-{number}")
    while not (folder / f"struck-{number}").exists():
        time.sleep(0.05)


def where(host):
    return ray.util.get_node_ip_address(), pp.__file__


def after(superstep, *_):
    log("superstep", superstep)
    for number, (_, at, during) in enumerate(faults):
        if at == superstep + 1 and not (folder / f"ready-{number}").exists():
            places = team_of(cluster).call(where)
            log("workers", places)
            worker = next(i for i, (node, _) in enumerate(places) if node != head)
            arm(cluster, at, worker, during, functools.partial(wait_for_strike, number))


warnings.showwarning = lambda message, *_, **__: log("warning", str(message))
with pp.Ray(address="auto", timeout=15, retries=len(faults), ports=range(7000, 7004)) as cluster:
    head = ray.util.get_node_ip_address()
    graph = pp.read_graph(folder / "edges", engine=cluster)
    options = {"checkpoint": folder / "checkpoints", "checkpoint_every": 1, "progress": after}
    result = pp.run(Spread(), graph, compile=True, **options)
    result.write(f"{folder}/values/")
    log("aggregators", result.aggregators)
