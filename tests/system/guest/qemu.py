"""A QEMU guest with Debian's kernel, which sees this machine's /usr and the build, read-only."""

import itertools
import json
import os
import shutil
import socket
import subprocess
from pathlib import Path

from lab.network import wait_for
from lab.programs import BUILD

# scripts/test --all unpacks the kernel and BusyBox here.
PACKAGES = Path(__file__).resolve().parents[3] / "build" / "guest"
MODULES = "virtio_pci 9pnet_virtio 9p virtio_net 8021q tun vfio-pci vfio_iommu_type1".split()

# It runs each script whose name comes over the second serial line, and answers with its status.
# A script named next-init takes over as process 1.
INIT = """#!/busybox sh
/busybox chmod 755 /
/busybox mount -t proc proc /proc
/busybox mount -t sysfs sysfs /sys
/busybox mount -t devtmpfs devtmpfs /dev
for module in /modules/*; do /busybox insmod $module; done
for folder in usr build; do
  /busybox mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 $folder /$folder
done
/busybox mount -t 9p -o trans=virtio share /share
export PATH=/usr/bin:/usr/sbin:/build
exec 3<>/dev/ttyS1
/busybox stty raw -echo <&3
echo ready >&3
while read -r name <&3; do
  dash -e /share/$name >/share/$name.out 2>&1 </dev/null
  echo $? >&3
done &
until [ -e /share/next-init ]; do /busybox sleep 1; done
exec dash /share/next-init
"""


def make_initramfs(folder, release):
    root = folder / "initramfs"
    for name in "build dev modules proc run share sys tmp usr var/run".split():
        (root / name).mkdir(parents=True)
    for name in ("bin", "lib", "lib64", "sbin"):
        (root / name).symlink_to(f"usr/{name}")
    shutil.copy(PACKAGES / "bin/busybox", root)
    (root / "init").write_text(INIT)
    (root / "init").chmod(0o755)

    command = ["modprobe", "--show-depends", "-d", PACKAGES, "-S", release, "-a", *MODULES]
    lines = subprocess.check_output(command, text=True).splitlines()
    needed = dict.fromkeys(line.split()[1] for line in lines if line.startswith("insmod"))
    for number, module in enumerate(needed):
        shutil.copy(module, root / "modules" / f"{number:02}.ko")

    names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
    archive = folder / "initramfs.cpio"
    command = ["cpio", "--create", "--format=newc", "--quiet", "--file", archive]
    subprocess.run(command, input=names, text=True, cwd=root, check=True)
    return archive


class Guest:
    """`hardware` is QEMU's arguments. Its TAPs are made in the namespace `self.host`."""

    def __init__(self, lab, hardware):
        self.host = lab.host("qemu")
        self.share = lab.folder / "share"
        self.share.mkdir()
        self._monitor = lab.folder / "monitor"
        self._serial = itertools.count()
        [release] = os.listdir(PACKAGES / "lib/modules")

        listener = socket.socket(socket.AF_UNIX)
        lab.on_close(listener.close)
        listener.bind(str(lab.folder / "serial"))
        listener.listen()
        listener.settimeout(30)
        shares = {"usr": "/usr,readonly=on", "build": f"{BUILD},readonly=on", "share": self.share}
        self.host.spawn(
            lab.folder / "qemu.log",
            *"qemu-system-x86_64 -accel tcg -nodefaults -display none -no-reboot".split(),
            # The oldest kind that Headway runs on: x86-64-v2, without AVX.
            *("-cpu", "Nehalem"),
            *("-kernel", PACKAGES / f"boot/vmlinuz-{release}"),
            *("-initrd", make_initramfs(lab.folder, release)),
            *("-append", "console=ttyS0 quiet panic=-1 intel_iommu=on net.ifnames=0"),
            *("-serial", f"file:{lab.folder}/console.log", "-serial", f"unix:{lab.folder}/serial"),
            *("-monitor", f"unix:{self._monitor},server=on,wait=off"),
            *hardware.split(),
            *itertools.chain.from_iterable(
                (
                    *("-fsdev", f"local,id={tag},security_model=none,multidevs=remap,path={path}"),
                    *("-device", f"virtio-9p-pci,bus=pcie.0,fsdev={tag},mount_tag={tag}"),
                )
                for tag, path in shares.items()
            ),
        )
        line = listener.accept()[0]
        lab.on_close(line.close)
        line.settimeout(180)
        self._line = line.makefile("rw")
        assert self._line.readline() == "ready\n"

    def attempt(self, script):
        """Returns the status and the output of a shell script."""
        name = str(next(self._serial))
        (self.share / name).write_text(script + "\n")
        print(name, file=self._line, flush=True)
        status = int(self._line.readline())
        return status, (self.share / f"{name}.out").read_text()

    def run(self, script):
        status, output = self.attempt(script)
        assert status == 0, output
        return output

    def ip(self, *commands):
        return self.run("ip -batch - <<END\n" + "\n".join(commands) + "\nEND")

    def plug(self, tap, host, *addresses, mtu=1500):
        """Makes a NIC's wire end in another namespace."""
        self.host.ip(f"link set {tap} netns {host.namespace}")
        host.ip(f"link set {tap} mtu {mtu} up", *(f"address add {a} dev {tap}" for a in addresses))

    def set_link(self, netdev, up):
        """Pulls a NIC's cable, or puts it back."""
        with socket.socket(socket.AF_UNIX) as monitor:
            monitor.settimeout(30)
            monitor.connect(str(self._monitor))
            monitor.sendall(f"set_link {netdev} {'on' if up else 'off'}\n".encode())
            said = b""
            while said.count(b"(qemu)") < 2:
                said += monitor.recv(4096)


class GuestDaemon:
    """A headwayd in the guest."""

    def __init__(self, guest, config):
        self._guest = guest
        self._log = guest.share / "headwayd.log"
        (guest.share / "headway.toml").write_text(config)
        guest.run(
            "rm -f /tmp/status\n"
            "(set +e; headwayd --config /share/headway.toml >/share/headwayd.log 2>&1 &\n"
            " echo $! >/tmp/pid; wait $!; echo $? >/tmp/status) &"
        )
        settled = "test -s /tmp/status || grep -q forwarding /share/headwayd.log"
        wait_for(lambda: guest.attempt(settled)[0] == 0, "headwayd to start", timeout=180)
        if guest.attempt("test -s /tmp/status")[0] == 0:
            log = self.log()
            self._log.unlink()
            raise RuntimeError(log)

    def log(self):
        return self._log.read_text()

    def show(self, what):
        return json.loads(self._guest.run(f"headway --json show {what}"))

    def stop(self):
        self._guest.run("kill $(cat /tmp/pid)")
        read_status = "cat /tmp/status 2>/dev/null"
        status = int(wait_for(lambda: self._guest.attempt(read_status)[1], "the end", timeout=60))
        print(self.log())
        self._log.unlink()
        return status
