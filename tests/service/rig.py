"""The loop on a simulated clock, with interfaces that fail as SocketCAN's do."""

from collections import defaultdict, deque

from sideslipd.bus.link.ports import Port, PortError
from sideslipd.clock import SimulatedClock
from sideslipd.records import MICROS, Frame, LinkFault
from sideslipd.service.loop import Loop
from sideslipd.service.setup import load_setup
from tests.service import slalom

START = 1000  # s on the simulated clock. The helpers' times count from here.
BUFFER = 100  # frames


class Interface:
    def __init__(self):
        self.fault = None  # what any use of it raises
        self.send_room = None  # frames that it still takes, if the queue is blocked
        self.opening_time = 0  # s
        self.opened = 0  # times
        self.ports = []
        self.sent = []

    def deliver(self, frame):
        for port in self.ports:
            if self.fault or not port.is_ready():
                continue
            if not (port.filters is None or frame.error or _passes(frame, port.filters)):
                continue
            if len(port.queue) < BUFFER:
                port.queue.append(frame)
            else:
                port.dropped += 1

    def delete(self):
        """Its sockets stay deaf, even once it is made again."""
        self.fault, self.ports = LinkFault.INTERFACE_MISSING, []

    def check(self):
        if self.fault:
            raise PortError(self.fault, "broken on purpose")


class FakePort(Port):
    def __init__(self, interface, clock, filters):
        interface.check()
        interface.ports.append(self)
        self.interface, self.clock, self.filters = interface, clock, filters
        self.queue = []
        self.ready_at = clock.now() + round(interface.opening_time * MICROS)
        interface.opened += 1

    def is_ready(self):
        return self.clock.now() >= self.ready_at

    def accept(self, filters):
        self.filters = filters

    def receive(self, wall_offset):
        self.interface.check()
        frames, self.queue = self.queue, []
        return [frame._replace(time=frame.time - wall_offset) for frame in frames]

    def send(self, frame):
        self.interface.check()
        if self.interface.send_room == 0:
            raise PortError(LinkFault.SEND_QUEUE_FULL, "no room")
        if self.interface.send_room:
            self.interface.send_room -= 1
        self.interface.sent.append(frame._replace(time=self.clock.now() - START * MICROS))

    def close(self):
        if self in self.interface.ports:
            self.interface.ports.remove(self)


class Rig(SimulatedClock):
    """It is the loop's clock too: whenever the loop sleeps, the car's frames arrive."""

    def __init__(self, folder, **config):
        super().__init__(START * MICROS)
        self.offset = 1_700_000_000 * MICROS
        self.config = folder / "car.yaml"
        self.config.write_text(slalom.config_text(**config))
        self.interfaces = defaultdict(Interface)
        self.loop = None
        self._coming = deque()
        self._actions = []

    def open_port(self, driver, channel, filters):
        return FakePort(self.interfaces[channel], self, filters)

    def make_loop(self, setup, clock, learned=None):
        self.loop = Loop(setup, clock, learned, opener=self.open_port)
        return self.loop

    def start(self, **options):
        self.make_loop(load_setup(self.config, **options), self)

    def play(self, frames, at=0):
        shift = round((START + at) * MICROS)
        frames = [frame._replace(time=frame.time + shift) for frame in frames]
        self._coming = deque(sorted([*self._coming, *frames], key=lambda frame: frame.time))

    def at(self, seconds, action):
        """For code that owns the loop, such as the daemon."""
        self._actions.append(((START + seconds) * MICROS, action))

    def run_until(self, seconds):
        if self.loop is None:
            self.start()
        while self.loop.scheduler.due <= round((START + seconds) * MICROS):
            self.loop.tick()

    def stall(self, seconds):
        self.sleep_until(self.now() + round(seconds * MICROS))

    def sleep_until(self, deadline):
        super().sleep_until(deadline)
        while self._coming and self._coming[0].time <= self.time:
            frame = self._coming.popleft()
            self.interfaces[frame.channel].deliver(frame._replace(time=frame.time + self.offset))
        for entry in [entry for entry in self._actions if entry[0] <= self.time]:
            self._actions.remove(entry)
            entry[1]()

    def sent(self, channel="can0", base_id=slalom.BASE_ID):
        return slalom.decode(self.interfaces[channel].sent, base_id)


def repeated(can_id, period, seconds, channel="can0", data=bytes(8), **flags):
    """Another node's frames, from time 0."""
    stamps = range(0, round(seconds * MICROS), round(period * MICROS))
    return [Frame(stamp, channel, can_id, data, **flags) for stamp in stamps]


def _passes(frame, filters):
    return any((frame.can_id & mask, frame.extended) == (id_ & mask, kind) for id_, mask, kind in filters)
