import socket
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pregelpy.base.errors import WorkerLost
from pregelpy.engine.cluster import mesh
from pregelpy.engine.host import Frame, Host

SECRET = bytes(range(32))


def test_a_caller_without_the_secret_is_turned_away_and_the_driver_still_joins():
    listener = mesh.listen("127.0.0.1")
    address = listener.getsockname()
    with ThreadPoolExecutor() as pool, mesh.connect(address, 1, 0, b"other", 10) as other_job:
        joining = pool.submit(mesh.join, Host(0, 1, 1), listener, [address], SECRET, 10)
        assert other_job.recv(1) == b""
        with mesh.connect(address, 1, 0, SECRET, 10) as driver, joining.result() as link:
            arrays = [np.arange(size, dtype=np.uint8) for size in (0, 5, 3_000_000, 7)]
            pool.submit(mesh.send, driver, Frame(9, b"order", arrays))
            frame = mesh.receive(link)
    assert frame[:2] == (9, b"order")
    assert [array.tobytes() for array in frame.arrays] == [array.tobytes() for array in arrays]


def test_a_peer_that_never_calls_is_not_waited_for():
    listener = mesh.listen("127.0.0.1")
    with pytest.raises(TimeoutError):
        mesh.join(Host(0, 2, 1), listener, [listener.getsockname()] * 2, SECRET, 0.05)


def test_a_port_that_is_taken_is_passed_over():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with mesh.listen("127.0.0.1", [port, 0]) as listener:
            assert listener.getsockname()[1] != port


def test_a_link_whose_reader_is_late_stays_whole():
    """Both kinds of link are set up by `call` at one end and by `join` at the other."""
    listener, frame = mesh.listen("127.0.0.1"), Frame(1, b"", [np.ones(20_000_000, np.uint8)])
    address = listener.getsockname()
    driver = mesh.connect(address, 1, 0, SECRET, 1)
    worker = mesh.join(Host(0, 1, 1), listener, [address], SECRET, 1)
    with ThreadPoolExecutor() as pool, driver, worker:
        driver.settimeout(None)
        sending = [pool.submit(mesh.send, link, frame) for link in (driver, worker)]
        for _ in range(30):
            time.sleep(0.1)
            mesh.require_answers(driver, 1)
            mesh.require_answers(worker, 1)
        for link in (driver, worker):
            assert mesh.receive(link).arrays[0].sum() == 20_000_000
        assert [future.result() for future in sending] == [None, None]


def test_a_link_to_a_peer_that_breaks_is_reported_with_its_cause():
    host, listener = Host(0, 2, 1), mesh.listen("127.0.0.1")
    address = listener.getsockname()
    peer, driver = (mesh.connect(address, caller, 0, SECRET, 10) for caller in (1, 2))
    with peer, driver, mesh.join(host, listener, [address] * 2, SECRET, 10):
        peer.shutdown(socket.SHUT_WR)
        with pytest.raises(WorkerLost, match=r"link to worker 1 \(the link was closed\)"):
            host.run(0, Host.exchange, [[None, None]])
