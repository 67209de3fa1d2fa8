package bag

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func expectWarning(t *testing.T, summary Summary, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(summary.Warnings, "\n"), want) {
		t.Errorf("warnings %q, want %q", summary.Warnings, want)
	}
}

func TestEveryFormGivesTheSameMessages(t *testing.T) {
	messages := sample(45, 1500)
	for name, data := range everyForm(t, messages) {
		t.Run(name, func(t *testing.T) {
			folder := filepath.Join(t.TempDir(), "a b?#%20")
			check(t, os.Mkdir(folder, 0o777))
			path := put(t, filepath.Join(folder, name), data)
			got, summary := readAll(t, path)
			expectMessages(t, got, messages)
			counted := must(Read(t.Context(), path, nil, nil))
			if want := map[Topic]int{joints: 30, images: 15}; summary.Warnings != nil || !maps.Equal(counted.Counts, want) {
				t.Errorf("%+v, %+v", summary, counted)
			}
			if entries := must(os.ReadDir(folder)); len(entries) != 1 {
				t.Errorf("reading left %v", entries)
			}
		})
	}
}

func TestPublicBags(t *testing.T) {
	const folder = "../../../shared/data/bags"
	if _, err := os.Stat(folder); err != nil {
		t.Skip("the public bags are not beside the project, in ../shared/data")
	}
	for name, want := range map[string]map[string]int{
		"cdr_test_db3":     {"/test_topic": 3, "/array_topic": 4},
		"cdr_test_mcap":    {"/test_topic": 3, "/array_topic": 4},
		"kilted_mcap_zstd": {"/rosout": 6},
		"talker_mcap":      {"/rosout": 10, "/topic": 10},
		"talker_old_db3":   {"/rosout": 10, "/topic": 10},
	} {
		messages, summary := readAll(t, filepath.Join(folder, name))
		got := map[string]int{}
		for _, m := range messages {
			got[m.Topic.Name]++
		}
		if !maps.Equal(got, want) || summary.Warnings != nil {
			t.Errorf("%s: %v and %q, want %v", name, got, summary.Warnings, want)
		}
	}
}

func TestAFileCutAtAnyByteGivesItsIntactPart(t *testing.T) {
	messages := sample(24, 30)
	path := filepath.Join(t.TempDir(), "cut")
	for name, data := range everyForm(t, messages) {
		stride := 1
		if strings.Contains(name, "db3") || name == "lz4.mcap" { // these are slow to open
			stride = 37
		}
		before := 0
		for size := 0; size < len(data); size += stride {
			got, summary, err := tryAll(t, put(t, path, data[:size]))
			if expectMessages(t, got, messages[:len(got)]); len(got) < before || err == nil && summary.Warnings == nil && len(got) < len(messages) {
				t.Fatalf("%s cut at %d: %d messages after %d, %q, %v", name, size, len(got), before, summary.Warnings, err)
			}
			before = len(got)
			if name == "plain.mcap" || name == "unchunked.mcap" {
				if whole := slices.IndexFunc(messages, func(m Message) bool { return !bytes.Contains(data[:size], m.Data) }); len(got) < whole || err == nil && summary.Warnings == nil {
					t.Fatalf("%s cut at %d: %d of %d whole messages, and %q", name, size, len(got), whole, summary.Warnings)
				}
			}
		}
		if before < 10 && !strings.HasSuffix(name, ".zstd") { // so small a file is one block
			t.Errorf("%s: only %d messages, even of nearly all the file", name, before)
		}
	}
}

func TestADeepDatabaseKeepsItsShareWhenCut(t *testing.T) {
	messages := sample(1500, 900)
	data, path := sqliteFile(t, messages), filepath.Join(t.TempDir(), "cut.db3")
	for percent := 5; percent < 100; percent += 10 {
		got, summary := readAll(t, put(t, path, data[:len(data)*percent/100]))
		if expectMessages(t, got, messages[:len(got)]); len(got) < len(messages)*(percent-2)/100 {
			t.Errorf("%d%% of the file gave %d of %d messages", percent, len(got), len(messages))
		}
		expectWarning(t, summary, "is cut short")
	}
}

func TestDamageInTheMiddleLosesOnlyItsPart(t *testing.T) {
	messages := sample(300, 30)
	chunked, database := mcapFile("", messages), sqliteFile(t, messages)
	chunked[bytes.Index(chunked, messages[152].Data)+20]++
	clear(database[bytes.Index(database, messages[152].Data)/512*512:][:512])
	for name, data := range map[string][]byte{"run.mcap": chunked, "run.db3": database} {
		got, summary := readAll(t, put(t, filepath.Join(t.TempDir(), name), data))
		expectWarning(t, summary, "is damaged")
		kept := 0
		for got[kept].Time == messages[kept].Time {
			kept++
		}
		if lost := len(messages) - len(got); lost > 20 {
			t.Errorf("%s lost %d messages", name, lost)
		} else {
			expectMessages(t, got, slices.Concat(messages[:kept], messages[kept+lost:]))
		}
	}
}

func TestAKilledRecordersJournalIsApplied(t *testing.T) {
	messages, live, left := sample(50, 30), filepath.Join(t.TempDir(), "run_0.db3"), t.TempDir()
	closeIt := fillDatabase(t, live, "PRAGMA journal_mode = WAL", messages)
	for _, ending := range []string{"", "-wal"} {
		put(t, filepath.Join(left, "run_0.db3"+ending), must(os.ReadFile(live+ending)))
	}
	check(t, closeIt())
	got, _ := readAll(t, left)
	if expectMessages(t, got, messages); len(must(os.ReadDir(left))) != 2 {
		t.Error("reading changed the folder")
	}
}

func TestSplitsAreReadInNumericOrder(t *testing.T) {
	messages, folder := sample(36, 5), t.TempDir()
	var names []string
	for i := range 12 {
		names = append(names, fmt.Sprintf("run_%d.mcap", i))
		put(t, filepath.Join(folder, names[i]), mcapFile("", messages[3*i:3*i+3]))
	}
	put(t, filepath.Join(folder, "run_11.mcap.zstd"), []byte(zstdMagic)) // being compressed when the recorder died
	put(t, filepath.Join(folder, "._run_0.mcap"), []byte("left by macOS"))
	listing := func(names ...string) string {
		return "rosbag2_bagfile_information:\n  message_count: 36\n  relative_file_paths: [" + strings.Join(names, ", ") + "]\n"
	}
	expect := func(path, warning string, want []Message) {
		t.Helper()
		got, summary := readAll(t, path)
		expectMessages(t, got, want)
		if expectWarning(t, summary, warning); warning == "" && summary.Warnings != nil {
			t.Error(summary.Warnings)
		}
	}
	expect(folder, "has no metadata.yaml", messages)
	metadata := filepath.Join(folder, metadataName)
	for text, warning := range map[string]string{
		listing(slices.Sorted(slices.Values(names))...):           "",
		strings.ReplaceAll(listing(names...), "run_", "old/run_"): "",
		listing(names...)[:70]:                                    "is damaged",
		listing(names[:11]...):                                    "run_11.mcap is read too",
	} {
		put(t, metadata, []byte(text))
		expect(folder, warning, messages)
		expect(metadata, warning, messages)
	}
	put(t, metadata, []byte(listing(names...)))
	check(t, os.Remove(filepath.Join(folder, names[0])))
	expect(folder, `lacks "run_0.mcap"`, messages[3:])
	expect(folder, "33 of the 36 messages", messages[3:])
}

func TestWhatIsNoBagIsNamed(t *testing.T) {
	mixed := t.TempDir()
	file := func(data string) string { return put(t, filepath.Join(t.TempDir(), "file"), []byte(data)) }
	put(t, filepath.Join(mixed, "a_0.mcap"), nil)
	put(t, filepath.Join(mixed, "b_0.mcap"), nil)
	for want, path := range map[string]string{
		"no such file": filepath.Join(mixed, "gone"), "no .mcap or .db3 file": t.TempDir(), "several bags": mixed, "is empty": file(""),
		"ROS 1": file("#ROSBAG V2.0\n"), "neither an MCAP nor": file("time,position,velocity,torque\n"),
	} {
		if _, _, err := tryAll(t, path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func allocatedBy(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestLengthsAreCheckedBeforeTheyAreBelieved(t *testing.T) {
	var e mcapEncoder
	e.declare(joints, "")
	message := func(size int) fields {
		return fields{opMessage}.size(messageHeaderSize + size).u16(1).u32(0).i64(0).i64(0)
	}
	for name, tail := range map[string]fields{
		"a record":  fields{opSchema}.i64(-1),
		"a chunk":   fields{}.record(opChunk, fields{}.i64(0).i64(0).i64(MaxRecordSize+1).u32(0).text("zstd").size(0)),
		"a name":    fields{}.record(opChannel, fields{}.u16(2).u16(1).u32(1<<31)),
		"a message": message(MaxMessageSize + 1),
		"":          message(MaxMessageSize), // allowed, but not there
	} {
		path := put(t, filepath.Join(t.TempDir(), "run.mcap"), slices.Concat(e.header(), e.chunk, tail))
		var err error
		if size := allocatedBy(func() { _, _, err = tryAll(t, path) }); size > 1<<20 {
			t.Errorf("%s: %d bytes allocated", name, size)
		}
		if (name == "") != (err == nil) || err != nil && !strings.Contains(err.Error(), name+" is said to have") {
			t.Errorf("%s: error %v", name, err)
		}
	}
}

func TestUnwantedDataIsNotHeld(t *testing.T) {
	messages := sample(30, 3<<20)
	for name, data := range map[string][]byte{"run.mcap": mcapFile("", messages), "run.db3": sqliteFile(t, messages)} {
		path, seen := put(t, filepath.Join(t.TempDir(), name), data), 0
		size := allocatedBy(func() {
			must(Read(t.Context(), path, func(topic Topic) bool { return topic == joints }, func(Message) error { seen++; return nil }))
		})
		if seen != 20 || size > 1<<20 {
			t.Errorf("%s: %d messages for %d bytes allocated", name, seen, size)
		}
	}
}

func TestTheCallerCanStopTheReading(t *testing.T) {
	enough := errors.New("enough")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, data := range everyForm(t, sample(3, 1)) {
		path := put(t, filepath.Join(t.TempDir(), name), data)
		_, stopped := Read(t.Context(), path, everything, func(Message) error { return enough })
		if _, interrupted := Read(cancelled, path, nil, nil); !errors.Is(stopped, enough) || !errors.Is(interrupted, context.Canceled) {
			t.Errorf("%s: %v and %v", name, stopped, interrupted)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, data := range everyForm(f, sample(4, 600)) {
		f.Add(data)
		f.Add(data[:len(data)-1])
	}
	path := filepath.Join(f.TempDir(), "fuzzed")
	f.Fuzz(func(t *testing.T, data []byte) {
		messages, summary, err := tryAll(t, put(t, path, data))
		total := 0
		for _, count := range summary.Counts {
			total += count
		}
		if err == nil && total != len(messages) {
			t.Errorf("%d messages were counted, but %d handed over", total, len(messages))
		}
	})
}

// BenchmarkRead shows how time grows with the data: the rates should be alike.
func BenchmarkRead(b *testing.B) {
	for _, count := range []int{10_000, 100_000} {
		messages := sample(count, 1000)
		for _, name := range []string{"mcap", "db3"} {
			b.Run(fmt.Sprint(name, "/", count), func(b *testing.B) {
				path := record(b, messages)
				if name == "db3" {
					path = filepath.Join(b.TempDir(), "run.db3")
					check(b, fillDatabase(b, path, "PRAGMA page_size = 4096", messages)())
				}
				b.ReportAllocs()
				for b.Loop() {
					must(Read(b.Context(), path, func(topic Topic) bool { return topic == joints }, func(Message) error { return nil }))
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/message")
			})
		}
	}
}
