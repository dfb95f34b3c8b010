import contextlib

import pytest
from lab.network import Lab
from relayed.bed import RelayedBed


@pytest.fixture(scope="package")
def shared_relayed():
    """The tests share the network and the daemon, which take over a second to make."""
    with contextlib.closing(Lab()) as shared_lab:
        made = RelayedBed(shared_lab)
        made.start()
        yield made
        assert made.daemon.stop() == 0


@pytest.fixture
def relayed(shared_relayed):
    with shared_relayed.borrowed():
        yield shared_relayed


@pytest.fixture
def own_relayed(lab):
    """For a test that changes the hosts, or starts the daemon in its own way."""
    made = RelayedBed(lab)
    yield made
    print("--- counters", made.daemon.show("counters"))
    assert made.daemon.stop() == 0
