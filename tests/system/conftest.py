import pytest

pytest.register_assert_rewrite("bgp_peer", "cats", "hosts", "qemu", "testbed", "wire")

from lab.network import Lab  # noqa: E402
from testbed import Testbed  # noqa: E402


def open_lab():
    made = Lab()
    yield made
    # pytest shows this only for a test that failed.
    for log in sorted(made.folder.glob("*.log")):
        print(f"--- {log.name}\n{log.read_text(errors='replace')[-5000:]}")
    made.close()


@pytest.fixture
def lab():
    yield from open_lab()


@pytest.fixture(scope="module")
def guest_lab(request):
    """A guest takes a while to boot, so a module's tests share one."""
    if not request.config.getoption("--all"):
        pytest.skip("needs `scripts/test --all`")
    yield from open_lab()


@pytest.fixture
def bed(lab):
    made = Testbed(lab)
    yield made
    if made.daemon is not None and made.daemon.process.returncode is None:
        print("--- counters", made.daemon.show("counters"))
        assert made.daemon.stop() == 0
