"""Three Ray nodes, each a host of its own. Jobs come through the Jobs API."""

import json
import random
import shlex

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import yaml

import pregelpy as pp
from pregelpy.algorithms import PageRank
from tests.cluster.job.spread import Spread, stirred
from tests.cluster.network import ROOT, Network, wait_until

pytestmark = pytest.mark.timeout(900)
slow = pytest.mark.slow
EDGES = np.random.default_rng(5).integers(0, 2000, (9000, 2)) * 1000


class Cluster:
    def __init__(self, network):
        self.network, self.head = network, network.add_host()
        self.nodes = {self.head.address: self.head}
        self._start(self.head, "--head", "--dashboard-host=127.0.0.1")
        network.environment["RAY_API_SERVER_ADDRESS"] = "http://127.0.0.1:8265"

    def _start(self, host, *options):
        sizes = ["--num-cpus=1", "--object-store-memory=100000000"]
        command = ["ray", "start", f"--node-ip-address={host.address}", *sizes, *options]
        # Ray's processes would keep a pipe open.
        start = f"{shlex.join(command)} >/tmp/ray/out 2>&1"
        # On a crowded machine, a node may give up on its agents before they are up.
        host.run("sh", "-c", f"{start} || {{ sleep 20; {start}; }} || ! cat /tmp/ray/out")

    def mend(self):
        while len(self.nodes) < 3:
            host = self.network.add_host()
            self._start(host, f"--address={self.head.address}:6379")
            self.nodes[host.address] = host

    def submit(self, folder, working_dir, *command):
        """As cluster/submit.sh does it, but for the packages: no registry can be reached."""
        settings = yaml.safe_load((ROOT / "cluster/runtime_env.yaml").read_text())
        del settings["pip"]
        (file := folder / "env.yaml").write_text(yaml.dump(settings | {"working_dir": working_dir}))
        with open(folder / "output", "a") as output:
            submit = ["env", f"RUNTIME_ENV={file}", ROOT / "cluster/submit.sh"]
            return self.head.start(*submit, *command, stdout=output)

    def strike(self, kind, place):
        node = self.nodes[place["node"]]
        if kind == "node":
            self.nodes.pop(node.address).kill()
        elif kind == "cable":
            self.network.cut_off(self.nodes.pop(node.address))
        elif kind == "driver":
            self.head.run("sh", "-c", f"kill -9 {place['driver']}")
        else:
            node.run("sh", "-c", f"kill -{'STOP' if kind == 'freeze' else 9} {place['worker']}")


@pytest.fixture(scope="module")
def started():
    network = Network()
    try:
        yield Cluster(network)
    finally:
        network.close()


@pytest.fixture
def cluster(started):
    started.mend()
    return started


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "edges").mkdir()
    for number, part in enumerate((EDGES[:0], EDGES[:7000], EDGES[7000:])):
        table = pa.table({"source": part[:, 0], "target": part[:, 1]})
        pq.write_table(table, tmp_path / f"edges/{number}.parquet", row_group_size=500)
    return tmp_path


def undisturbed():
    """`Spread`, without pregelpy."""
    edges, values = set(map(tuple, EDGES.tolist())), dict.fromkeys(EDGES.ravel().tolist(), 0)
    awake, inflow, total = set(values), {}, 0
    for _ in range(Spread.rounds):
        running = awake | inflow.keys()
        values |= {v: stirred(values[v] + v, inflow.get(v, 0), total) for v in running}
        total += sum(values[v] % 7 for v in running)
        awake, inflow = {v for v in running if values[v] % 3}, {}
        for source, target in edges:
            if source in running:
                inflow[target] = inflow.get(target, 0) + values[source]
    return values, {"total": total}


def survive(cluster, folder, faults):
    """Submit the job, strike it at each of `faults`, and check its answer. Returns its log."""

    def submit():
        return cluster.submit(folder, "tests/cluster/job", "python", "main.py", folder)

    (folder / "faults.json").write_text(json.dumps(faults))
    job = submit()
    for number, (kind, _, _) in enumerate(faults):
        ready = folder / f"ready-{number}"
        wait_until(lambda: ready.exists() or job.poll() is not None, ready.name)  # noqa: B023
        assert ready.exists(), (folder / "output").read_text()
        cluster.strike(kind, json.loads(ready.read_text()))
        (folder / f"struck-{number}").touch()
        if kind == "driver":
            assert job.wait(240) != 0
            job = submit()
    assert job.wait(400) == 0, (folder / "output").read_text()
    log = {"warning": []}
    for kind, entry in map(json.loads, (folder / "log").read_text().splitlines()):
        log.setdefault(kind, []).append(entry)
    values = dict(zip(*pq.read_table(folder / "values").to_pydict().values(), strict=True))
    assert (values, *log["aggregators"]) == undisturbed()
    # With a checkpoint at each barrier, only a fault in a checkpoint makes a superstep run twice.
    again = [at for _, at, during in faults if during == "save"]
    assert log["superstep"] == sorted([*range(Spread.rounds), *again])
    assert len(log["warning"]) >= sum(kind != "driver" for kind, _, _ in faults)
    assert len(list((folder / "checkpoints").iterdir())) == 2
    return log


def at_random(seed, *faults):
    supersteps = sorted(random.Random(seed).sample(range(1, Spread.rounds - 1), len(faults)))
    return [(kind, at, during) for (kind, during), at in zip(faults, supersteps, strict=True)]


def test_a_job_outlives_a_worker_its_driver_and_a_node(cluster, folder):
    nodes = sorted(cluster.nodes)
    faults = at_random(1, ("worker", "save"), ("driver", "compute"), ("node", "compute"))
    addresses, packages = zip(*survive(cluster, folder, faults)["workers"][0], strict=True)
    assert sorted(addresses) == nodes
    assert all("runtime_resources" in package for package in packages)


@slow
@pytest.mark.parametrize(
    "faults",
    [
        at_random(2, ("worker", "compute"), ("driver", "save"), ("node", "save")),
        at_random(3, ("freeze", "save"), ("cable", "compute")),
        at_random(4, ("node", "compute"), ("node", "save")),
    ],
    ids=lambda faults: "+".join(f"{kind}-in-{during}-{at}" for kind, at, during in faults),
)
def test_a_job_outlives_faults_at_random_moments(cluster, folder, faults):
    survive(cluster, folder, faults)


@slow
def test_the_example_job_ranks_as_one_process_does(cluster, folder):
    paths = folder / "edges", f"{folder}/ranks/", folder / "checkpoints"
    job = cluster.submit(folder, "cluster/job", "python", "rank.py", *paths)
    assert job.wait(400) == 0, (folder / "output").read_text()
    ranks = dict(zip(*pq.read_table(folder / "ranks").to_pydict().values(), strict=True))
    assert ranks == pytest.approx(pp.run(PageRank(), pp.read_graph(paths[0])).to_dict(), rel=1e-12)


REFUSALS = """
import ray, pregelpy as pp
from pregelpy.engine.team import team_of
from tests.programs import Doubling, chords

def attempt(work):
    try:
        work()
    except pp.PregelError as error:
        print("refused:", error)

attempt(lambda: pp.Ray(address="{head}:6380").__enter__())
ray.init("auto")
attempt(lambda: pp.Ray(workers=4).__enter__())
with pp.Ray(workers=2) as two:
    attempt(lambda: pp.Ray(workers=2).__enter__())
    with pp.Ray() as rest:
        print("the rest:", team_of(rest).size)
    open("/tmp/ray/edges.txt", "w").write("0 1\\n" * 1000)
    attempt(lambda: pp.read_graph("/tmp/ray/edges.txt", engine=two))
    attempt(lambda: pp.run(Doubling(), chords(), two, checkpoint="/tmp/ray/checkpoints"))
"""


@slow
def test_what_the_cluster_lacks_is_named(cluster):
    output = cluster.head.run("python", "-c", REFUSALS.format(head=cluster.head.address))
    assert f"cannot connect to Ray at {cluster.head.address}:6380" in output
    assert "4 workers with 1 CPU each: the cluster has 3 CPUs and 0 GPUs on 3 nodes" in output
    assert "2 workers with 1 CPU each: the cluster has free 1 CPU" in output
    assert "the rest: 1" in output
    assert "; all nodes must see the driver's files" in output
    assert "cannot see /tmp/ray/checkpoints: use a folder that all nodes share" in output
