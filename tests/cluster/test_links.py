"""A link between two workers on hosts of their own, which is cut without a word."""

import subprocess

import pytest

from tests.cluster.network import Network

WORKER = """
import sys, numpy as np
from pregelpy.base.errors import WorkerLost
from pregelpy.engine.cluster import mesh
from pregelpy.engine.host import Host

index, size = map(int, sys.argv[1:])
addresses, secret = [("10.77.0.1", 7000), ("10.77.0.2", 7000)], bytes(32)
host, listener = Host(index, 2, 1), mesh.listen(addresses[index][0], [7000])
driver = mesh.connect(addresses[index], 2, index, secret, 2)
input("listening\\n")
link = mesh.join(host, listener, addresses, secret, 2)
input("joined\\n")
try:
    host.run(0, Host.exchange, [[np.zeros(size, np.uint8)] * 2])
except WorkerLost as error:
    print(error)
"""


@pytest.mark.parametrize("size", [30_000_000, pytest.param(1, marks=pytest.mark.slow)])
def test_both_ends_notice_a_cut_while_they_send(size):
    network = Network()
    try:
        hosts = network.add_host(), network.add_host()
        workers = [
            host.start("python", "-c", WORKER, index, size, stdin=subprocess.PIPE)
            for index, host in enumerate(hosts)
        ]
        assert [worker.stdout.readline() for worker in workers] == ["listening\n"] * 2
        for worker in workers:
            print(file=worker.stdin, flush=True)
        assert [worker.stdout.readline() for worker in workers] == ["joined\n"] * 2
        network.cut_off(hosts[1])
        for worker in workers:
            print(file=worker.stdin, flush=True)
        for index, worker in enumerate(workers):
            worker.wait(60)
            cause = "no packet came back for timeout=2 s"
            expected = f"worker {index} lost its link to worker {1 - index} ({cause})\n"
            assert worker.stdout.read() == expected
    finally:
        network.close()
