"""The guest is built once, installed once with the real script, and then booted once on each kernel."""

import pytest

from tests.service import slalom
from tests.system import box
from tests.system.traffic import RECORD, write_config, write_log


@pytest.fixture(scope="session")
def image():
    return box.build_image()


@pytest.fixture(scope="session")
def installed_disk(image, tmp_path_factory):
    disk = box.install(image, tmp_path_factory.mktemp("install"))
    yield disk
    disk.unlink()


@pytest.fixture(scope="module")
def untimed_guest(image, installed_disk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("untimed")
    guest = box.boot_untimed(image, installed_disk, folder)
    yield guest
    guest.kill()
    (folder / "disk.img").unlink()


@pytest.fixture(scope="session")
def timed_guest(image, installed_disk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("timed")
    guest = box.boot_timed(image, installed_disk, folder)
    try:
        write_log(guest, "slalom.log", slalom.frames())
        write_log(guest, "standing.log", slalom.frames(0, 2.9))  # which teaches it the yaw rate's bias
        write_config(guest, "one_bus.yaml")
        write_config(guest, "two_buses.yaml", output={"channel": "vcan1"})
        guest.run(f"""
            echo 'SIDESLIPD_OPTIONS=--record {RECORD}' >/etc/default/sideslipd
            cp one_bus.yaml /etc/sideslipd/car.yaml
            systemctl restart sideslipd
        """)
        yield guest
    finally:
        guest.kill()
        (folder / "disk.img").unlink()
