"""Headway's two programs, running in a lab."""

import json
import os
import shutil
import signal
import socket
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .network import Host, stop, wait_for

BUILD = Path(os.environ.get("HEADWAY_BUILD", Path(__file__).resolve().parents[2] / "build"))


def _find(program: str) -> Path:
    """An installed demo has no build beside it."""
    built = BUILD / program
    return built if BUILD.is_dir() else Path(shutil.which(program) or built)


HEADWAY = _find("headway")
HEADWAYD = _find("headwayd")


def toml_time(instant: float) -> str:
    """To the millisecond."""
    seconds, milliseconds = divmod(round(instant * 1000), 1000)
    fraction = f".{milliseconds:03}" if milliseconds else ""
    return time.strftime(f"%Y-%m-%dT%H:%M:%S{fraction}Z", time.gmtime(seconds))


class Program:
    """A process with a configuration file and a log."""

    def __init__(self, host: Host, name: str, config: str, *command: str | Path) -> None:
        self.config_path = host.lab.folder / f"{name}.toml"
        self.log_path = host.lab.folder / f"{name}.log"
        self.config_path.write_text(config)
        self.process = host.spawn(self.log_path, *command, self.config_path)

    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    def stop(self) -> int:
        return stop(self.process)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


class Daemon(Program):
    """A headwayd that forwards. `config` follows the first keys of [headend], and `wrapper` is
    a command that runs it."""

    def __init__(
        self,
        host: Host,
        source: str,
        config: str,
        name: str = "headwayd",
        wrapper: Sequence[str] = (),
    ) -> None:
        self.socket_path = host.lab.folder / f"{name}.sock"
        self.state_dir = host.lab.folder / f"{name}.state"
        self.head = (
            f'[headend]\nsource = "{source}"\ncontrol_socket = "{self.socket_path}"\n'
            f'state_dir = "{self.state_dir}"\n'
        )
        super().__init__(host, name, self.head + config, *wrapper, HEADWAYD, "--config")
        wait_for(self._is_ready, "headwayd to start", timeout=30)

    def _is_ready(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError(f"headwayd ended with {self.process.returncode}:\n{self.log()}")
        try:
            self.connect().close()
        except OSError:
            return False
        return True

    def connect(self) -> socket.socket:
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(30)
        try:
            connection.connect(str(self.socket_path))
        except OSError:
            connection.close()
            raise
        return connection

    def call(self, method: str, **params: str | int) -> Any:
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        with self.connect() as connection, connection.makefile() as replies:
            connection.sendall(json.dumps(request).encode() + b"\n")
            reply = json.loads(replies.readline())
        if "error" in reply:
            raise RuntimeError(f"{method} failed: {reply['error']}")
        return reply["result"]

    def show(self, what: str) -> Any:
        return self.call(f"show.{what}")


class Announcer(Program):
    """A `headway announce`."""

    def __init__(self, host: Host, name: str, config: str) -> None:
        super().__init__(host, name, config, HEADWAY, "announce")

    def change(self, config: str) -> None:
        self.config_path.write_text(config)
        self.process.send_signal(signal.SIGHUP)
