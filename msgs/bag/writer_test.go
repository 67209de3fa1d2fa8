package bag

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

func TestWrittenMessagesReadBack(t *testing.T) {
	messages := sample(3000, 700) // several chunks
	folder := record(t, messages)
	got, summary := readAll(t, folder)
	expectMessages(t, got, messages)
	if len(summary.Warnings) > 0 || summary.Counts[joints] != 2000 || summary.Counts[images] != 1000 {
		t.Errorf("%+v", summary)
	}
}

func TestTheKeptSampleIsWhatWeWriteAndRead(t *testing.T) {
	const kept = "testdata/version5"
	got, _ := readAll(t, kept)
	expectMessages(t, got, sample(12, 10))
	synctest.Test(t, func(t *testing.T) { // the timer must not split the chunk
		fresh := record(t, got)
		for _, name := range []string{"run_0.mcap", metadataName} {
			if !bytes.Equal(must(os.ReadFile(filepath.Join(kept, name))), must(os.ReadFile(filepath.Join(fresh, name)))) {
				t.Errorf("%s is written differently now: keep a sample of the new form beside the old", name)
			}
		}
	})
}

func TestABagIsNeverOverwritten(t *testing.T) {
	finished, killed := record(t, sample(3, 1)), t.TempDir()
	put(t, filepath.Join(killed, "other_3.db3.zstd"), nil)
	for _, folder := range []string{finished, killed} {
		if _, err := Create(folder); err == nil || !strings.Contains(err.Error(), "already holds a bag") {
			t.Errorf("error %v", err)
		}
	}
	got, _ := readAll(t, finished)
	expectMessages(t, got, sample(3, 1))
}

func TestMessagesReachTheFileWithNoFurtherCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder, messages := t.TempDir(), sample(5, 1)
		w := start(t, folder)
		defer func() { check(t, w.Close()) }()
		for i, m := range messages {
			check(t, w.Write(m))
			time.Sleep(flushDelay)
			synctest.Wait()
			got, summary := readAll(t, folder)
			if expectMessages(t, got, messages[:i+1]); len(summary.Warnings) != 2 {
				t.Errorf("warnings %q, want the metadata and the cut", summary.Warnings)
			}
		}
	})
}

// smallDisk is a file that cannot grow beyond a size.
type smallDisk struct {
	storage
	size int64
}

func (d smallDisk) WriteAt(data []byte, offset int64) (int, error) {
	n, err := d.storage.WriteAt(data[:min(int64(len(data)), d.size-offset)], offset)
	if n < len(data) {
		err = syscall.ENOSPC
	}
	return n, err
}

func TestAFullDiskKeepsWhatWasStored(t *testing.T) {
	folder, messages := t.TempDir(), sample(3000, 2000)
	w := start(t, folder)
	w.mu.Lock()
	w.file = smallDisk{w.file, 1 << 20}
	w.mu.Unlock()
	failed := slices.IndexFunc(messages, func(m Message) bool { return w.Write(m) != nil })
	for _, err := range []error{w.Write(messages[0]), w.Close()} {
		if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), "cannot record to "+folder+": no space left") {
			t.Errorf("error %v", err)
		}
	}
	got, _ := readAll(t, folder)
	if expectMessages(t, got, messages[:len(got)]); len(got) == 0 || len(got) > failed {
		t.Errorf("%d messages kept, and number %d failed", len(got), failed)
	}
}

func TestMisuseIsRefused(t *testing.T) {
	w := start(t, t.TempDir())
	for _, m := range []Message{{Topic: Topic{Name: "/other"}}, {Topic: joints, Time: -1}, {Topic: joints, Data: make([]byte, MaxMessageSize+1)}} {
		if w.Write(m) == nil {
			t.Errorf("%v at %d with %d bytes was taken", m.Topic, m.Time, len(m.Data))
		}
	}
	if check(t, w.Close()); w.Write(Message{Topic: joints}) == nil {
		t.Error("a closed bag took a message")
	}
}
