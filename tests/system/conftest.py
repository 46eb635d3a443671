"""The guest is built once, installed once with the real script, and then booted once on each kernel."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.reference import DRIVES, ROOT
from tests.service import slalom
from tests.system.guest import HERE, Guest, GuestDiedError
from tests.system.traffic import RECORD, write_config, write_log

USER_MODE_BOOT_TIMEOUT = 180  # s


def copy_disk(disk, folder):
    subprocess.run(["cp", "--sparse=always", disk, folder / "disk.img"], check=True)
    return folder / "disk.img"


def boot_untimed(image, disk, folder):
    """On user-mode Linux, or on qemu where the host's CPU will not run that."""
    guest = Guest(image, copy_disk(disk, folder), folder / "uml", counted_time=False)
    try:
        guest.run("python3 -c 'import ssl'", USER_MODE_BOOT_TIMEOUT)
    except (GuestDiedError, AssertionError):
        guest.kill()
        guest = Guest(image, copy_disk(disk, folder), folder / "qemu", counted_time=True)
    return guest


@pytest.fixture(scope="session")
def image():
    build = subprocess.run([HERE / "build-image.sh"], stdout=subprocess.PIPE, text=True)
    assert build.returncode == 0, "building the guest needs root, and the packages that .ci/run installs"
    return Path(build.stdout.strip())


@pytest.fixture(scope="session")
def installed_disk(image, tmp_path_factory):
    """A bare Debian's disk after one run of the install script. /root keeps the script and its wheels."""
    folder = tmp_path_factory.mktemp("install")
    guest = boot_untimed(image, image / "root.img", folder)
    try:
        kit = guest.share / "kit"
        shutil.copytree(ROOT / "deploy", kit / "deploy")
        shutil.copytree(DRIVES / "sim_slalom", kit / "slalom", ignore=shutil.ignore_patterns("*.gz"))
        shutil.copy(DRIVES / "sim_sensors.dbc", kit)
        pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--wheel-dir", kit / "wheels", ROOT]
        subprocess.run(pip, check=True)
        guest.run("""
            cp -r /share/kit/. /root && cd /root
            deploy/install.sh --wheels wheels --config slalom/car.yaml \
                --can can0:250000:2000000 --vcan vcan0 --vcan vcan1 --vcan vcan2
        """)
    finally:
        guest.power_off()
    yield folder / "disk.img"
    (folder / "disk.img").unlink()


@pytest.fixture(scope="module")
def untimed_guest(image, installed_disk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("untimed")
    guest = boot_untimed(image, installed_disk, folder)
    yield guest
    guest.kill()
    (folder / "disk.img").unlink()


@pytest.fixture(scope="session")
def timed_guest(image, installed_disk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("timed")
    guest = Guest(image, copy_disk(installed_disk, folder), folder, counted_time=True)
    try:
        write_log(guest, "slalom.log", slalom.frames())
        write_log(guest, "standing.log", slalom.frames(0, 2.9))  # which teaches it the yaw rate's bias
        write_config(guest, "one_bus.yaml")
        write_config(guest, "two_buses.yaml", output={"channel": "vcan1"})
        guest.run(f"""
            # Reading the disk takes the host's time, so have every library in memory before it is needed.
            find /opt/sideslipd /usr/lib/{{x86_64-linux-gnu,python3.11}} -name '*.so*' -type f \\
                -exec cat /usr/bin/{{python3,can*,ip,timeout}} /sbin/tc {{}} + >/dev/null
            echo 'SIDESLIPD_OPTIONS=--record {RECORD}' >/etc/default/sideslipd
            cp one_bus.yaml /etc/sideslipd/car.yaml
            systemctl restart sideslipd
        """)
        yield guest
    finally:
        guest.kill()
        (folder / "disk.img").unlink()
