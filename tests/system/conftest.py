import pytest

pytest.register_assert_rewrite("bgp_peer", "cats", "testbed", "wire")

from lab.network import Lab  # noqa: E402
from testbed import Testbed  # noqa: E402


@pytest.fixture
def lab():
    made = Lab()
    yield made
    # pytest shows this only for a test that failed.
    for log in sorted(made.folder.glob("*.log")):
        print(f"--- {log.name}\n{log.read_text(errors='replace')[-5000:]}")
    made.close()


@pytest.fixture
def bed(lab):
    made = Testbed(lab)
    yield made
    if made.daemon is not None and made.daemon.process.returncode is None:
        assert made.daemon.stop() == 0
