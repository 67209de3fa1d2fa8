"""The packages rosbags and mcap read our bags, and we read theirs."""

import itertools

import pytest
from mcap.reader import make_reader
from mcap.stream_reader import StreamReader
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from harness import safeboost, simulate


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Our bag of the shipped policy's run, and the rows of its trajectory."""
    folder = tmp_path_factory.mktemp("ours")
    return folder / "run", simulate(folder, "--record", folder / "run")


def decoded(bag):
    """Returns the types that the bag itself defines, and its messages decoded by them."""
    with AnyReader([bag]) as reader:
        return reader.typestore, [(c, time, reader.deserialize(data, c.msgtype)) for c, time, data in reader.messages()]


def test_rosbags_reads_our_values(run):
    bag, rows = run
    types, messages = decoded(bag)
    by_topic = {}
    for connection, time, message in messages:
        by_topic.setdefault(connection.topic, []).append((time, message))
    topics = ("/joint_states", "/obstacle", "/proposal", "/command", "/filter_status")
    assert sorted(by_topic) == sorted(topics)
    for step, (row, *heard) in enumerate(zip(rows, *map(by_topic.get, topics), strict=True)):
        times, (state, obstacle, proposal, command, status) = zip(*heard, strict=True)
        stamp, where = state.header.stamp, obstacle.pose.pose.position
        assert {*times, stamp.sec * 10**9 + stamp.nanosec} == {step * 50_000_000}
        assert (state.name, status.status, status.step) == (["pivot"], row["status"], step)
        theirs = [*state.position, *state.velocity, *proposal.u_l, *command.data, where.x, where.y]
        assert theirs == [float(row[name]) for name in ("theta", "omega", "u_l", "u", "obstacle_x", "obstacle_y")]
        theirs = [*status.x, *status.u_l, *status.u, status.rho, status.j_star, status.j_bound]
        assert theirs == [float(row[name]) for name in ("theta", "omega", "u_l", "u", "rho", "j_star", "j_bound")]

    jazzy = get_typestore(Stores.ROS2_JAZZY)
    for name in {connection.msgtype for connection, _, _ in messages} & set(jazzy.fielddefs):
        assert types.hash_rihs01(name) == jazzy.hash_rihs01(name), name


def test_mcap_reads_the_same_bytes_by_index_and_in_sequence(tmp_path):
    simulate(tmp_path, "--record", tmp_path / "run", "--steps", 2000)
    with AnyReader([tmp_path / "run"]) as reader:
        want = sorted((time, c.topic, bytes(data)) for c, time, data in reader.messages())
    with (tmp_path / "run" / "run_0.mcap").open("rb") as file:
        indexed = make_reader(file, validate_crcs=True)
        summary = indexed.get_summary()
        assert len(summary.chunk_indexes) > 1
        assert summary.statistics.message_count == len(want) == 10_000
        assert sorted((m.log_time, channel.topic, m.data) for _, channel, m in indexed.iter_messages()) == want
        assert len(list(indexed.iter_messages("/command", starting_at=60 * 10**9, ending_before=61 * 10**9))) == 20
        file.seek(0)
        records = StreamReader(file, validate_crcs=True).records
        assert sum(type(record).__name__ == "Message" for record in records) == len(want)


def audit_of(bag):
    """Returns all that an audit finds. The model's error is zero only if each bit of each value is right."""
    report = safeboost("audit", bag)
    assert report["model_error"]["omega"]["max"] == 0
    return {**report, "topics": None}


ROSBAGS_FORMS = [
    (storage, mode, version)
    for storage, mode, version in itertools.product(StoragePlugin, CompressionMode, (8, 9))
    if (storage, mode) != (StoragePlugin.SQLITE3, CompressionMode.STORAGE)
]


@pytest.mark.parametrize(("storage", "mode", "version"), ROSBAGS_FORMS, ids=lambda v: getattr(v, "name", v))
def test_we_read_what_rosbags_writes(run, tmp_path, storage, mode, version):
    types, messages = decoded(run[0])
    writer = Writer(tmp_path / "theirs", version=version, storage_plugin=storage)
    writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        kinds = {c.topic: c.msgtype for c, _, _ in messages}
        out = {topic: writer.add_connection("/rig" + topic, kind, typestore=types) for topic, kind in kinds.items()}
        camera = writer.add_connection("/camera", "sensor_msgs/msg/Image", typestore=get_typestore(Stores.ROS2_JAZZY))
        for c, time, message in messages:
            writer.write(out[c.topic], time, types.serialize_cdr(message, c.msgtype, little_endian=version == 9))
            writer.write(camera, time, b"no image, and never decoded")
    assert audit_of(tmp_path / "theirs") == audit_of(run[0])


@pytest.mark.parametrize(
    "options",
    [
        *({"compression": compression, "chunk_size": 20_000} for compression in CompressionType),
        {"use_chunking": False},
        {"enable_crcs": False, "repeat_channels": False, "repeat_schemas": False},
    ],
    ids=str,
)
def test_we_read_what_mcap_writes(run, tmp_path, options):
    with AnyReader([run[0]]) as reader, (tmp_path / "theirs.mcap").open("wb") as file:
        writer = McapWriter(file, **options)
        writer.start("ros2")
        channels = {
            c.id: writer.register_channel(c.topic, "cdr", writer.register_schema(c.msgtype, "ros2msg", b""))
            for c in reader.connections
        }
        writer.add_attachment(0, 0, "notes", "text/plain", b"skipped")
        for c, time, data in reader.messages():
            writer.add_message(channels[c.id], time, bytes(data), time)
        writer.finish()
    assert audit_of(tmp_path / "theirs.mcap") == audit_of(run[0])
