package bag

import (
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	_ "modernc.org/sqlite" // the driver
)

const (
	sqliteMagic = "SQLite format 3\x00"
	// maxUnpacked bounds the temporary copy of a compressed database, in bytes.
	maxUnpacked = 256 << 30
)

// database is an sqlite3 file that is being read.
type database struct {
	*reader
	topics map[int64]*stream
	// last is the id of the last message that was handed over.
	last int64
}

// readSQLite never writes to the bag, or beside it.
func (r *reader) readSQLite(path string) error {
	for _, ending := range []string{"-wal", "-journal"} {
		if info, err := os.Stat(path + ending); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
			return r.readJournalled(path, ending)
		}
	}
	d := &database{reader: r, topics: map[int64]*stream{}}
	pages, err := openPages(path)
	if err != nil {
		return err
	}
	defer func() { _ = pages.file.Close() }()
	if pages.cut { // SQLite would take the missing bytes for zeros, or refuse the whole file
		err = fmt.Errorf("is cut short after byte %d", pages.fileSize)
	} else if err = d.query(path, "mode=ro&immutable=1"); err == nil || errors.As(err, &refusal{}) {
		return err
	}
	if stop := d.salvage(pages); stop != nil {
		return stop
	}
	return err
}

// readJournalled reads the database of a recorder that was killed. SQLite must apply the journal, so it gets a copy.
func (r *reader) readJournalled(path, ending string) error {
	return r.withScratch(func(scratch string) error {
		for _, part := range []string{"", ending} {
			file, err := os.Open(path + part)
			if err != nil {
				return refusal{err}
			}
			if err := errors.Join(r.spill(scratch+part, file), file.Close()); err != nil {
				return err
			}
		}
		if db, err := openDatabase(scratch, "mode=rw"); err == nil {
			_, _ = db.ExecContext(r.ctx, "PRAGMA journal_mode = DELETE") // what it cannot mend is met again below
			_ = db.Close()
		}
		_ = os.Remove(scratch + ending)
		return r.readSQLite(scratch)
	})
}

// readPackedSQLite reads a database that was compressed as a whole.
func (r *reader) readPackedSQLite(in io.Reader) error {
	return r.withScratch(func(scratch string) error {
		damage := r.spill(scratch, in)
		if errors.As(damage, &refusal{}) {
			return damage
		}
		if err := r.readSQLite(scratch); err != nil {
			return err
		}
		return damage
	})
}

func (r *reader) withScratch(use func(path string) error) error {
	folder, err := os.MkdirTemp("", "safeboost-bag-")
	if err != nil {
		return r.scratchError(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	return use(filepath.Join(folder, "copy.db3"))
}

func (r *reader) scratchError(err error) error {
	return refusal{fmt.Errorf("reading %s needs a copy in %s, which TMPDIR sets: %w", r.path, os.TempDir(), cause(err))}
}

// spill copies a stream to a file. A failure to read is damage, and keeps what came before.
func (r *reader) spill(path string, in io.Reader) error {
	out, err := os.Create(path)
	if err != nil {
		return r.scratchError(err)
	}
	defer func() { _ = out.Close() }()
	buffer := make([]byte, 256<<10)
	for total := uint64(0); ; {
		n, readErr := in.Read(buffer)
		if _, err := out.Write(buffer[:n]); err != nil {
			return r.scratchError(err)
		}
		total += uint64(n)
		if err := errors.Join(r.checkSize("the database", total, maxUnpacked), r.checkInterrupted()); err != nil {
			return err
		} else if errors.Is(readErr, io.EOF) {
			return nil
		} else if readErr != nil {
			return fmt.Errorf("is damaged (%w)", readErr)
		}
	}
}

func openDatabase(path, options string) (*sql.DB, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/"), RawQuery: options}
	return sql.Open("sqlite", address.String())
}

func (d *database) query(path, options string) error {
	db, err := openDatabase(path, options)
	if err != nil {
		return refusal{err}
	}
	defer func() { _ = db.Close() }()
	// A view by one of these names could run for ever.
	var tables int
	err = db.QueryRowContext(d.ctx, `SELECT count(*) FROM sqlite_master WHERE type = 'table' AND name IN ('topics', 'messages')`).Scan(&tables)
	if err == nil && tables != 2 {
		return errors.New("is an sqlite3 file, but has no tables of topics and messages")
	}
	if err == nil {
		err = d.queryTopics(db)
	}
	if err == nil {
		err = d.queryMessages(db)
	}
	if stop := d.checkInterrupted(); stop != nil {
		return stop
	} else if err != nil && !errors.As(err, &refusal{}) {
		return fmt.Errorf("is damaged (%w)", err)
	}
	return err
}

func (d *database) eachRow(db *sql.DB, query string, visit func(*sql.Rows) error) error {
	rows, err := db.QueryContext(d.ctx, query)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if err := visit(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (d *database) queryTopics(db *sql.DB) error {
	return d.eachRow(db, "SELECT id, name, type FROM topics", func(rows *sql.Rows) error {
		var id int64
		var name, kind string
		if err := rows.Scan(&id, &name, &kind); err != nil {
			return err
		}
		return d.addTopic(id, name, kind)
	})
}

func (d *database) addTopic(id int64, name, kind string) (err error) {
	d.topics[id], err = d.declare(name, kind)
	return err
}

// queryMessages leaves the data of unwanted messages on the disk.
func (d *database) queryMessages(db *sql.DB) error {
	var wanted []string
	for id, s := range d.topics {
		if s.wanted {
			wanted = append(wanted, strconv.FormatInt(id, 10))
		}
	}
	query := fmt.Sprintf(`SELECT id, topic_id, timestamp, length(data),
		CASE WHEN topic_id IN (%s) AND length(data) <= %d THEN data END FROM messages ORDER BY id`, strings.Join(wanted, ","), MaxMessageSize)
	return d.eachRow(db, query, func(rows *sql.Rows) error {
		var id, topic, time, size int64
		var data sql.RawBytes
		if err := rows.Scan(&id, &topic, &time, &size, &data); err != nil {
			return err
		}
		s := d.topics[topic]
		if s == nil || id <= d.last && d.last > 0 { // a damaged tree can lead to the same rows without end
			return fmt.Errorf("message %d has no topic, or is out of order", id)
		}
		if err := d.checkSize("a message", uint64(size), MaxMessageSize); err != nil && s.wanted {
			return err
		}
		d.last = id
		return d.deliver(s, time, data)
	})
}
