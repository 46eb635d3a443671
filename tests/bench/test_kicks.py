from sideslipd.bus.decode import Decoder
from sideslipd.config.load import load_config
from sideslipd.pipeline import Pipeline
from sideslipd.records import STEP_MICROS
from tests.bench import kicks
from tests.reference import DRIVES


def test_each_kick_shows_at_the_next_tick_and_is_gone_before_the_next_kick():
    config = load_config(DRIVES / "sim_slalom" / "car.yaml")
    decoder = Decoder(config)
    pipeline, frames = Pipeline(config, decoder.sensors), list(kicks.straight_drive(6))
    tick, shown = STEP_MICROS, {}
    for frame in frames:
        while tick < frame.time:
            shown[tick] = (pipeline.step(tick).yaw_rate or 0) > kicks.SHOWN
            tick += STEP_MICROS
        pipeline.feed(frame.time, decoder.decode(frame))
    for frame in kicks.first_frames(frames)[4:]:
        tick = -(-frame.time // STEP_MICROS) * STEP_MICROS
        assert (shown[tick - STEP_MICROS], shown[tick]) == (False, True)
