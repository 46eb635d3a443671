"""A throw-away Debian guest with real systemd and vcan, and no network.

It boots on one of two kernels:
- qemu with -icount. Guest time is counted in instructions, one to a nanosecond, so timing does not depend on
  the host's load. It says nothing about real hardware.
- User-mode Linux. It is many times faster but keeps real time, so it serves the tests that have no timing.
"""

import json
import os
import shutil
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from tests.system.traffic import Capture, read_log

HERE = Path(__file__).parent
KERNEL_OPTIONS = "rw quiet panic=-1 mitigations=off systemd.show_status=0"
SCRIPT_TIMEOUT = 900  # s on the host. Only a hung guest meets it: scripts give up by themselves much sooner.


class GuestDiedError(Exception):
    pass


@dataclass
class Outcome:
    stdout: str
    marks: dict[str, float]
    capture: Capture
    journal: list[dict]  # the unit's entries

    def events(self, kind):
        return [entry for entry in self.journal if entry.get("SIDESLIPD_EVENT") == kind]

    def messages(self):
        return "\n".join(str(entry["MESSAGE"]) for entry in self.journal)


class Guest:
    def __init__(self, image, disk, folder, *, counted_time, devices=()):
        """Changes `disk`. What is put in `files` appears in the guest's /run/files. `devices` is for qemu."""
        self.share = folder / "share"
        self.files = self.share / "files"
        self.files.mkdir(parents=True)
        shutil.copy(HERE / "agent.sh", self.share)
        shutil.copy(HERE / "player.py", self.files)
        self._console = folder / "console.log"
        self._counted_time = counted_time
        command = (_qemu if counted_time else _user_mode_linux)(image, disk, self.share)
        with self._console.open("w") as console:
            # In its own session, because user-mode Linux signals its whole process group when it exits.
            self._process = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *command, *devices],
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                env={**os.environ, "TMPDIR": str(folder)},
            )

    def run(self, script, timeout=SCRIPT_TIMEOUT):
        """Runs a bash script as root, with the helpers in agent.sh. Every command in it must succeed."""
        status = self.share / "status"
        status.unlink(missing_ok=True)
        (self.share / "script.sh").write_text(script)
        (self.share / "go").touch()
        self._process.send_signal(signal.SIGCONT)
        deadline = time.monotonic() + timeout
        while not status.exists():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise GuestDiedError(self._console.read_text(errors="replace")[-4000:])
            time.sleep(0.05)
        if self._counted_time:  # Idle, it would race through guest time and take a whole core.
            self._process.send_signal(signal.SIGSTOP)

        outcome = Outcome(
            self._read("stdout"),
            {name: float(stamp) for name, stamp in map(str.split, self._read("marks").splitlines())},
            Capture(read_log(self.share / "capture.log")),
            [json.loads(line) for line in self._read("journal.json").splitlines()],
        )
        print(outcome.stdout, outcome.messages(), sep="\n")  # which pytest shows if the test fails
        assert self._read("status").strip() == "0", self._read("stderr")[-3000:]
        return outcome

    def power_off(self):
        (self.share / "power-off").touch()
        self._process.send_signal(signal.SIGCONT)
        try:
            self._process.wait(SCRIPT_TIMEOUT)
        finally:
            self.kill()

    def kill(self):
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def _read(self, name):
        return (self.share / name).read_text(errors="replace")


def _qemu(image, disk, share):
    return [
        *("qemu-system-x86_64", "-accel", "tcg,tb-size=1024", "-icount", "shift=0,sleep=off"),
        *("-cpu", "Nehalem", "-m", "1024"),  # numpy's wheels need at least this CPU
        *("-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-serial", "stdio"),
        *("-kernel", image / "vmlinuz", "-initrd", image / "initrd", "-device", "virtio-rng-pci"),
        # Without address randomisation, qemu can reuse its translations from one process to the next.
        *("-append", f"console=ttyS0 no_timer_check cryptomgr.notests norandmaps {KERNEL_OPTIONS}"),
        *("-drive", f"file={disk},format=raw,if=virtio,cache=unsafe"),
        *("-virtfs", f"local,path={share},mount_tag=share,security_model=none"),
    ]


def _user_mode_linux(image, disk, share):
    return [
        *(image / "linux.uml", "mem=1024M", f"uml_dir={share.parent}", "con=null", "con0=null,fd:1"),
        *(f"ubd0={disk}", "root=/dev/ubda", f"hostfs={share}"),
        "cgroup_disable=cpu",  # or this kernel refuses real-time priority to a service
        "systemd.service_watchdogs=0",  # A busy host would set them off.
        *KERNEL_OPTIONS.split(),
    ]
