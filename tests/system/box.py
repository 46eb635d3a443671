"""Makes the guest into an in-car box: builds it, installs the service with the real script, and boots it."""

import shutil
import subprocess
import sys
from pathlib import Path

from tests.reference import DRIVES, ROOT
from tests.system.guest import HERE, Guest, GuestDiedError

USER_MODE_BOOT_TIMEOUT = 180  # s


def build_image():
    build = subprocess.run([HERE / "build-image.sh"], stdout=subprocess.PIPE, text=True)
    assert build.returncode == 0, "building the guest needs root, and the packages that .ci/run installs"
    return Path(build.stdout.strip())


def compiled_wheel():
    subprocess.run(["make", "--directory", ROOT, "wheel"], check=True, stdout=subprocess.DEVNULL)
    return next((ROOT / "dist").glob("sideslipd-*.whl"))


def install(image, folder):
    """A bare Debian's disk after one run of the install script. /root keeps the script and its wheels."""
    wheel = compiled_wheel()
    guest = boot_untimed(image, image / "root.img", folder)
    try:
        kit = guest.share / "kit"
        shutil.copytree(ROOT / "deploy", kit / "deploy")
        shutil.copytree(DRIVES / "sim_slalom", kit / "slalom", ignore=shutil.ignore_patterns("*.gz"))
        shutil.copy(DRIVES / "sim_sensors.dbc", kit)
        pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--wheel-dir", kit / "wheels", ROOT]
        subprocess.run(pip, check=True)
        shutil.copy(wheel, kit / "wheels")  # beside the plain one
        guest.run("""
            cp -r /share/kit/. /root && cd /root
            deploy/install.sh --wheels wheels --config slalom/car.yaml \
                --can can0:250000:2000000 --vcan vcan0 --vcan vcan1 --vcan vcan2
        """)
    finally:
        guest.power_off()
    return folder / "disk.img"


def boot_untimed(image, disk, folder):
    """On user-mode Linux, or on qemu where the host's CPU will not run that."""
    guest = Guest(image, _copy_disk(disk, folder), folder / "uml", counted_time=False)
    try:
        guest.run("python3 -c 'import ssl'", USER_MODE_BOOT_TIMEOUT)
    except (GuestDiedError, AssertionError):
        guest.kill()
        guest = Guest(image, _copy_disk(disk, folder), folder / "qemu", counted_time=True)
    return guest


def boot_timed(image, disk, folder):
    guest = Guest(image, _copy_disk(disk, folder), folder, counted_time=True)
    # Reading the disk takes the host's time, so have every library in memory before it is needed.
    guest.run("""
        find /opt/sideslipd /usr/lib/{x86_64-linux-gnu,python3.11} -name '*.so*' -type f \\
            -exec cat /usr/bin/{python3,can*,ip,timeout} /sbin/tc {} + >/dev/null
    """)
    return guest


def boot_with_can_card(image, folder):
    """The bare system, with nothing installed. The card is alone on a bus inside qemu."""
    card = ("-object", "can-bus,id=bus", "-device", "kvaser_pci,canbus=bus")
    return Guest(image, _copy_disk(image / "root.img", folder), folder, counted_time=True, devices=card)


def _copy_disk(disk, folder):
    subprocess.run(["cp", "--sparse=always", disk, folder / "disk.img"], check=True)
    return folder / "disk.img"
