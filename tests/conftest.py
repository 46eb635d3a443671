import signal

import pytest
from hypothesis import settings

from sideslipd.version import describe

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_configure():
    """A background job ignores these, and so would each command that a test starts and then signals."""
    for number in (signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


def pytest_report_header():
    return describe()


@pytest.fixture(autouse=True)
def no_swallowed_failure(caplog):
    """The pipeline survives a bug in an observer by restarting it. No test may pass that way unnoticed."""
    yield
    assert not [r for r in caplog.get_records("call") if r.name == "sideslipd.pipeline" and r.exc_info]
