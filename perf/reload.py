"""What a reload and a scrape of a large file cost, and how long they hold up the control thread.

Run as root: PYTHONPATH=scripts /usr/bin/python3 perf/reload.py
"""

import argparse
import contextlib
import http.client
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from lab.network import Host, Lab
from lab.programs import Daemon

PORT = """
[prometheus]
[[port]]
name = "wire"
vdev = "net_null0,no-rx=1"
tap = false
[[route]]
prefix = "fc00::/16"
port = "wire"
via = "fe80::2"
"""


def config(policies: int, changed: int) -> str:
    return PORT + "".join(
        f"""
[[steer]]
prefix = "2001:db8:{n >> 16:x}:{n & 0xFFFF:x}::/64"
color = {n + 1}
endpoint = "2001:db8::e"
[[policy]]
color = {n + 1}
endpoint = "2001:db8::e"
[[policy.path]]
schedule = {{ start = 0, duration = "90m", every = "95m" }}
segment_list = {{ segments = ["fc00:0:{1 + (n < changed)}::", "fc00:0:e::"] }}
"""
        for n in range(policies)
    )


def scrape(host: Host) -> None:
    with host.entered(), contextlib.closing(http.client.HTTPConnection("127.0.0.1", 9464)) as web:
        web.request("GET", "/metrics")
        if b"headway_policies" not in web.getresponse().read():
            raise RuntimeError("the scrape has no policies")


def measure(name: str, daemon: Daemon, action: Callable[[], object]) -> None:
    longest = 0.0
    start = time.monotonic()
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(action)
        while not job.done():
            asked = time.monotonic()
            daemon.show("bgp")
            longest = max(longest, time.monotonic() - asked)
            time.sleep(0.002)
        job.result()
    print(f"{name:22} {time.monotonic() - start:7.2f} {longest * 1000:10.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", type=int, default=100_000)
    count = parser.parse_args().policies
    with contextlib.closing(Lab()) as lab:
        host = lab.host("headend")
        daemon = Daemon(host, "2001:db8:2::1", config(count, 0))
        print("                       seconds  socket ms")
        for name, changed in (("one policy changes", 1), ("all the others change", count)):
            daemon.config_path.write_text(daemon.head + config(count, changed))
            measure(name, daemon, lambda: daemon.call("reload"))
        measure("a scrape", daemon, lambda: scrape(host))


if __name__ == "__main__":
    main()
