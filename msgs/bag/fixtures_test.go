package bag

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

var (
	joints = Topic{"/rig/joints", "std_msgs/msg/String"}
	images = Topic{"/camera", "std_msgs/msg/UInt8MultiArray"}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sample returns messages of which every third is an image of some bytes.
func sample(count, imageSize int) []Message {
	messages, noise := make([]Message, count), rand.NewChaCha8([32]byte{})
	for i := range messages {
		messages[i] = Message{joints, 1_700_000_000e9 + int64(i)*1e6, fields("\x00\x01\x00\x00").text(fmt.Sprint(i, "\x00"))}
		if i%3 == 2 {
			pixels := make([]byte, imageSize)
			must(noise.Read(pixels))
			messages[i].Topic, messages[i].Data = images, fields("\x00\x01\x00\x00").u32(0).u32(0).list(pixels)
		}
	}
	return messages
}

func start(t testing.TB, folder string) *Writer {
	t.Helper()
	w := must(Create(folder))
	check(t, w.AddTopic(joints, "string data"))
	check(t, w.AddTopic(images, "uint32[] dimensions\nuint32 offset\nuint8[] data"))
	return w
}

func record(t testing.TB, messages []Message) string {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "run")
	w := start(t, folder)
	for _, m := range messages {
		check(t, w.Write(m))
	}
	check(t, w.Close())
	return folder
}

func put(t testing.TB, path string, data []byte) string {
	t.Helper()
	check(t, os.WriteFile(path, data, 0o644))
	return path
}

func everything(Topic) bool { return true }

func tryAll(t testing.TB, path string) (messages []Message, summary Summary, err error) {
	summary, err = Read(t.Context(), path, everything, func(m Message) error {
		m.Data = slices.Clone(m.Data)
		messages = append(messages, m)
		return nil
	})
	return messages, summary, err
}

func readAll(t testing.TB, path string) ([]Message, Summary) {
	t.Helper()
	messages, summary, err := tryAll(t, path)
	check(t, err)
	return messages, summary
}

func expectMessages(t testing.TB, got, want []Message) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b Message) bool { return a.Topic == b.Topic && a.Time == b.Time && bytes.Equal(a.Data, b.Data) }) {
		t.Fatalf("%d messages differ from the %d wanted", len(got), len(want))
	}
}

var zstdEncoder = must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1)))

func pack(compression string, data []byte) []byte {
	switch compression {
	case "zstd":
		return zstdEncoder.EncodeAll(data, nil)
	case "lz4":
		var out bytes.Buffer
		w := lz4.NewWriter(&out)
		must(w.Write(data))
		must(0, w.Close())
		return out.Bytes()
	}
	return data
}

// mcapFile lays messages out in chunks of ten, or in none if the compression is "unchunked". It has no summary.
func mcapFile(compression string, messages []Message) []byte {
	var e mcapEncoder
	ids := map[Topic]uint16{joints: e.declare(joints, ""), images: e.declare(images, "")}
	file := e.header()
	for group := range slices.Chunk(messages, 10) {
		for _, m := range group {
			e.add(ids[m.Topic], m.Time, m.Data)
		}
		if packed := pack(compression, e.chunk); compression == "unchunked" {
			file = append(file, e.chunk...)
		} else {
			head := fields{}.i64(0).i64(0).size(len(e.chunk)).u32(crc32.ChecksumIEEE(e.chunk)).text(compression).size(len(packed))
			file = file.record(opChunk, append(head, packed...))
		}
		e.chunk = nil
	}
	return append(file.record(opDataEnd, fields{}.u32(0)).record(opFooter, fields{}.i64(0).i64(0).u32(0)), mcapMagic...)
}

// fillDatabase makes rosbag2's tables, and returns what closes the database.
func fillDatabase(t testing.TB, path, settings string, messages []Message) (closeIt func() error) {
	t.Helper()
	db := must(openDatabase(path, "mode=rwc"))
	db.SetMaxOpenConns(1)
	must(db.ExecContext(t.Context(), settings+`; PRAGMA synchronous = OFF;
		CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT NOT NULL, type TEXT NOT NULL, serialization_format TEXT NOT NULL);
		CREATE TABLE message_definitions(id INTEGER PRIMARY KEY, topic_type TEXT, encoding TEXT, definition TEXT);
		CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER NOT NULL, timestamp INTEGER NOT NULL, data BLOB NOT NULL);
		CREATE INDEX timestamp_idx ON messages (timestamp ASC);
		INSERT INTO message_definitions VALUES (1, 'std_msgs/msg/String', 'ros2msg', 'string data')`))
	tx, ids := must(db.BeginTx(t.Context(), nil)), map[Topic]int{joints: 1, images: 2}
	for topic, id := range ids {
		must(tx.ExecContext(t.Context(), "INSERT INTO topics VALUES (?, ?, ?, 'cdr')", id, topic.Name, topic.Type))
	}
	for _, m := range messages {
		must(tx.ExecContext(t.Context(), "INSERT INTO messages VALUES (NULL, ?, ?, ?)", ids[m.Topic], m.Time, m.Data))
	}
	check(t, tx.Commit())
	return db.Close
}

// sqliteFile has small pages, so that a few messages make a deep tree.
func sqliteFile(t testing.TB, messages []Message) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "made.db3")
	check(t, fillDatabase(t, path, "PRAGMA page_size = 512", messages)())
	return must(os.ReadFile(path))
}

// everyForm returns the messages as a file of each storage and compression.
func everyForm(t testing.TB, messages []Message) map[string][]byte {
	t.Helper()
	packed := slices.Clone(messages)
	for i := range packed {
		packed[i].Data = pack("zstd", packed[i].Data)
	}
	database := sqliteFile(t, messages)
	return map[string][]byte{
		"unchunked.mcap": mcapFile("unchunked", messages), "plain.mcap": mcapFile("", messages),
		"zstd.mcap": mcapFile("zstd", messages), "lz4.mcap": mcapFile("lz4", messages),
		"messages.mcap": mcapFile("", packed), "file.mcap.zstd": pack("zstd", mcapFile("zstd", messages)),
		"plain.db3": database, "messages.db3": sqliteFile(t, packed), "file.db3.zstd": pack("zstd", database),
	}
}
