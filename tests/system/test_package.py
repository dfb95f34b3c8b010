"""The Debian package, and `meson install`."""

import re
import shutil
import subprocess

from builds import SYSTEM_PATH
from lab.programs import BUILD

INSTALLED = """
    bin/headway sbin/headwayd lib/headway/divert.bpf.o share/headway/demo
    share/headway/examples/headend.toml share/bash-completion/completions/headwayd
    share/doc/headway/docs/getting-started.md
""".split()

# What it changes in these folders goes into the test's own, in a mount namespace.
INSTALL_AND_RUN = """
mount -t tmpfs changes changes
for folder in etc usr var; do
  mkdir -p changes/$folder changes/work/$folder
  layers=lowerdir=/$folder,upperdir=changes/$folder,workdir=changes/work/$folder
  mount -t overlay -o $layers none /$folder
done
dpkg --path-include='/usr/share/*' --install headway_*.deb
cd /
for file in "$@"; do test -e "/usr/$file"; done
man --where headway headwayd
systemd-analyze verify headway.service
headway check /usr/share/headway/examples/headend.toml
/usr/share/headway/demo
dpkg --purge headway
test ! -e /usr/share/headway
"""


def succeed(*command, **options):
    done = subprocess.run(
        command, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options
    )
    assert done.returncode == 0, done.stdout[-5000:]
    return done.stdout


def test_meson_installs_everything(tmp_path):
    succeed("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", tmp_path)
    local = tmp_path / "usr/local"
    expected = [*INSTALLED, "share/man/man1/headway.1", "share/man/man8/headwayd.8"]
    assert [file for file in expected if not (local / file).exists()] == []
    unit = (local / "lib/systemd/system/headway.service").read_text()
    assert "ExecStart=/usr/local/sbin/headwayd " in unit


def test_the_package_builds_installs_and_runs_the_demo_without_the_checkout(package, lab):
    shutil.rmtree(package / "headway")
    shutil.copy(next(package.glob("headway_*.deb")), lab.folder)
    (lab.folder / "changes").mkdir()
    command = ["unshare", "--mount", "sh", "-exc", INSTALL_AND_RUN, "sh", *INSTALLED]
    output = succeed(*command, cwd=lab.folder, env=SYSTEM_PATH)
    assert re.search(r"packets sent \d{5}, lost 0, on the wrong path 0\n", output)
