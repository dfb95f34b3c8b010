import shutil

import pytest

pytest.register_assert_rewrite(
    "bgp_peer", "builds", "cats", "hosts", "processes", "qemu", "relayed.bed", "testbed", "wire"
)

from builds import BUILDS  # noqa: E402
from lab.network import Lab  # noqa: E402
from testbed import Testbed  # noqa: E402

NEEDS_ALL = "needs `scripts/test --all`"


def pytest_collection_modifyitems(items):
    waiting = {*BUILDS, "idle_cpus"}
    items.sort(key=lambda item: bool(waiting & set(item.fixturenames)))


@pytest.fixture(scope="session", autouse=True)
def builds(request, tmp_path_factory):
    wanted = {name for item in request.session.items for name in BUILDS.keys() & item.fixturenames}
    if not request.config.getoption("--all"):
        wanted = set()
    started = {name: BUILDS[name](tmp_path_factory.mktemp(name)) for name in wanted}
    yield started
    for build in started.values():
        build.stop()
        shutil.rmtree(build.folder)


@pytest.fixture
def package(builds):
    return builds["package"].wait() if builds else pytest.skip(NEEDS_ALL)


@pytest.fixture
def fuzzers(builds):
    return builds["fuzzers"].wait() if builds else pytest.skip(NEEDS_ALL)


@pytest.fixture
def idle_cpus(builds):
    for build in builds.values():
        build.wait()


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


@pytest.fixture(scope="session")
def needs_all(request):
    if not request.config.getoption("--all"):
        pytest.skip(NEEDS_ALL)


@pytest.fixture(scope="module")
def guest_lab(needs_all):
    """A guest takes a while to boot, so a module's tests share one."""
    yield from open_lab()


@pytest.fixture
def bed(lab):
    made = Testbed(lab)
    yield made
    if made.daemon is not None and made.daemon.process.returncode is None:
        print("--- counters", made.daemon.show("counters"))
        assert made.daemon.stop() == 0
