"""Reads a bag with the mcap package and rclpy, neither of which shares code with the recorder."""

import contextlib
import importlib
from collections import defaultdict
from pathlib import Path
from typing import Any

from mcap.exceptions import EndOfFile
from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader
from rclpy.serialization import deserialize_message


def read_bag(folder: Path) -> dict[str, list[Any]]:
    """Returns each topic's messages. The file may lack its end."""
    types, channels = {}, {}
    messages: dict[str, list[Any]] = defaultdict(list)
    (path,) = folder.glob("*.mcap")
    with path.open("rb") as file, contextlib.suppress(EndOfFile):
        for record in StreamReader(file, validate_crcs=True).records:
            if isinstance(record, Schema):
                package, _, name = record.name.split("/")
                types[record.id] = getattr(importlib.import_module(f"{package}.msg"), name)
            elif isinstance(record, Channel):
                channels[record.id] = record
            elif isinstance(record, Message):
                channel = channels[record.channel_id]
                messages[channel.topic].append(deserialize_message(record.data, types[channel.schema_id]))
    return messages
