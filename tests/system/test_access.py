"""Who may reach the daemon, what it keeps private, and what it may do itself."""

import os
import shutil
import socket
import stat

import pytest
from bgp_peer import Connection, signed
from lab.programs import HEADWAY
from processes import threads_of
from testbed import NORTH, SOUTH, bgp, path, policy, run, steer

ONE_PATH = steer() + policy(path(NORTH))
NOBODY = 65534
CAPABILITIES = {
    "DAC_OVERRIDE": 1,
    "NET_ADMIN": 12,
    "NET_RAW": 13,
    "IPC_LOCK": 14,
    "PERFMON": 38,
    "BPF": 39,
}
FOR_XDP = {"BPF", "IPC_LOCK", "NET_ADMIN", "NET_RAW", "PERFMON"}


def mode_of(file):
    return stat.S_IMODE(file.stat().st_mode)


def test_the_socket_is_open_to_its_group_and_to_nobody_else(bed):
    with pytest.raises(RuntimeError, match="control_group: there is no group absent"):
        bed.start(ONE_PATH, headend='control_group = "absent"\n')
    daemon = bed.start(ONE_PATH, headend='control_group = "nogroup"\n')
    assert mode_of(daemon.socket_path) == 0o660
    bed.lab.folder.chmod(0o755)
    command = [
        shutil.copy(HEADWAY, bed.lab.folder),
        "--socket",
        daemon.socket_path,
        "show",
        "ports",
    ]
    assert "north" in run(*command, user=NOBODY, group=NOBODY, extra_groups=[]).stdout
    stranger = run(*command, user=NOBODY, group=NOBODY - 1, extra_groups=[])
    assert stranger.returncode == 3 and "a member of the socket's group" in stranger.stderr


def test_state_files_are_private_whatever_the_umask_and_whoever_restored_them(bed):
    careless = ["sh", "-c", 'umask 0; exec "$@"', "sh"]
    for _ in range(2):
        daemon = bed.start("", wrapper=careless)
        daemon.call("policy.apply", toml=policy(path(NORTH)))
        files = [*daemon.state_dir.iterdir(), daemon.socket_path.with_suffix(".sock.lock")]
        assert [mode_of(file) for file in files] == [0o600] * 3
        assert mode_of(daemon.state_dir) == 0o700
        assert daemon.stop() == 0
        for file in files:
            file.chmod(0o666)


def test_a_password_appears_in_no_output(bed):
    def config(password):
        return "[prometheus]\n" + ONE_PATH + bgp(f"password = {password}")

    daemon = bed.start(config('"sesame-1"'), wrapper=["sh", "-c", 'exec "$@" --verbose', "sh"])
    Connection.dial(bed.headend, prepare=signed(b"sesame-1", "::1")).establish()
    bed.wait_for_peer(state="established")
    with bed.headend.entered(), socket.create_connection(("127.0.0.1", 9464)) as web:
        web.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        said = [web.makefile().read()]
    assert "headway_peer_up" in said[0]
    commands = [["show", what] for what in ("bgp", "status", "policies")]
    commands += [["reload", "--dry-run"], ["reload"], ["check", daemon.config_path]]
    for password in ('"sesame-2"', "sesame-3", "true-sesame", '["sesame-4"]', f'"{"sesame" * 20}"'):
        bed.rewrite(config(password))
        for command in commands:
            for form in ([], ["--json"]):
                done = bed.command(*form, *command)
                said += [done.stdout, done.stderr]
    said += [daemon.log(), *(file.read_text("latin-1") for file in daemon.state_dir.iterdir())]
    assert "password" in "".join(said) and "esame" not in "".join(said)


def capabilities_of(daemon):
    """Every thread must have the same, and no way to get more."""
    threads = threads_of(daemon.process).values()
    assert len(threads) >= 4 and {each["NoNewPrivs"] for each in threads} == {"1"}
    (bits,) = {int(each[key], 16) for each in threads for key in ("CapEff", "CapPrm")}
    names = {name for name, bit in CAPABILITIES.items() if bits >> bit & 1}
    assert bits.bit_count() == len(names)
    return names


def test_the_daemon_keeps_only_the_capabilities_that_its_ports_need(bed):
    assert capabilities_of(bed.start(ONE_PATH)) == FOR_XDP
    bed.daemon.call("policy.apply", toml=steer("2001:db8:7::/48"))
    bed.assert_carries(10, "north", "2001:db8:7::1")
    assert bed.daemon.stop() == 0

    virtual = '[[port]]\nname = "wire"\nvdev = "net_null0,no-rx=1"\n'
    assert capabilities_of(bed.start("", virtual)) == {"NET_ADMIN"}


def test_it_can_still_reload_and_save_in_a_users_home(bed):
    os.chown(bed.lab.folder, NOBODY, NOBODY)
    assert capabilities_of(bed.start(ONE_PATH)) == FOR_XDP | {"DAC_OVERRIDE"}
    bed.reload(steer() + policy(path(SOUTH)))
    bed.daemon.call("policy.apply", toml=steer("2001:db8:7::/48"))
    bed.assert_carries(10, "south", "2001:db8:7::1")
