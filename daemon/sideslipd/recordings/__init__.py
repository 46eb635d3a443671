"""Every file of frames or samples, read and written. `formats/` says how to add one.

A drive is a path, several paths, or a mapping of column names to arrays, such as a DataFrame. Times are in
microseconds, on the recording's own clock. What cannot be used raises InputError, and lesser problems
collect in `.warnings` as the reading goes on.

    read_frames(path)                   a CAN log's frames, as stamped
    CanLog(paths).frames()              the same, from one file or several, with `.warnings`
    open_source(drive, config)          the sensors' readings in time order, from a log or a table alike
    open_table(drive).columns(names)    a decoded table's columns, each with its times and its unit
    is_table(drive)                     whether it is a decoded table, and not a CAN log
    choose_writer(path, config)         writes estimates as a table or as frames, by the path's suffix
    create(path)                        the file to write them to, which appears whole or not at all

A log passes through can_log, channel_choice and the decoder; a table through opening, table and
sensor_columns. `readings` picks the way, and then `clock_quality` and `time_order` correct the timestamps.
"""

from sideslipd.recordings.can_log import CanLog, read_frames
from sideslipd.recordings.opening import Drive, is_table, open_table
from sideslipd.recordings.output_file import create, is_standard_output, is_stream, refuse_overwrite
from sideslipd.recordings.readings import Source, open_source
from sideslipd.recordings.table import Column, Table
from sideslipd.recordings.time_order import MAX_GAP
from sideslipd.recordings.writers import Ticks, choose_writer

__all__ = [
    "MAX_GAP",
    "CanLog",
    "Column",
    "Drive",
    "Source",
    "Table",
    "Ticks",
    "choose_writer",
    "create",
    "is_standard_output",
    "is_stream",
    "is_table",
    "open_source",
    "open_table",
    "read_frames",
    "refuse_overwrite",
]
