// Package ledger stores runs for good: write-once files named by their hash,
// and a SQLite database that chains and indexes them. docs/ledger.md specifies
// the format.
package ledger

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
	codes "modernc.org/sqlite/lib"

	"github.com/pannier-go/pannier/internal/base/whole"
)

// What a ledger's folder holds.
const (
	databaseFile  = "ledger.db"
	journalSuffix = "-journal"
	headFile      = "head.txt"
	filesDir      = "files"
	locksDir      = "locks"
	tmpDir        = "tmp"
)

// Ledger is an open ledger. It is safe for concurrent use, by many processes too.
type Ledger struct {
	// Progress, if set, is told how far Verify and Backup have come.
	Progress Progress

	dir      string
	db       *sql.DB
	readOnly bool
	scratch  string // a temporary folder to remove at the end, if any
}

// Open opens the ledger in dir for writing. It creates it if need be.
func Open(dir string) (*Ledger, error) {
	l := &Ledger{dir: dir}
	if err := l.create(); err != nil {
		return nil, errors.Join(l.explain(err), l.Close())
	}
	return l, nil
}

// OpenReadOnly opens the ledger in dir for reading. It never creates or migrates one.
func OpenReadOnly(dir string) (*Ledger, error) {
	l := &Ledger{dir: dir, readOnly: true}
	if err := l.attach(); err != nil {
		return nil, errors.Join(l.explain(err), l.Close())
	}
	return l, nil
}

// Dir returns the ledger's folder.
func (l *Ledger) Dir() string { return l.dir }

// Close releases the database.
func (l *Ledger) Close() error {
	if l.db == nil {
		return nil
	}
	return errors.Join(l.db.Close(), os.RemoveAll(l.scratch))
}

func (l *Ledger) path(elem ...string) string {
	return filepath.Join(append([]string{l.dir}, elem...)...)
}

func (l *Ledger) makeFolders() error {
	for _, sub := range []string{filesDir, locksDir, tmpDir} {
		if err := os.MkdirAll(l.path(sub), 0o777); err != nil {
			return err
		}
	}
	return nil
}

func (l *Ledger) create() error {
	if err := l.makeFolders(); err != nil {
		return err
	}
	return l.withSchemaLock(func() error {
		if _, err := l.connect(l.path(databaseFile), "rwc"); err != nil {
			return err
		}
		return l.migrate(runsFormat)
	})
}

func (l *Ledger) attach() error {
	if _, err := os.Stat(l.path(databaseFile)); errors.Is(err, fs.ErrNotExist) {
		return l.absent()
	} else if err != nil {
		return err
	}
	// Not "ro": the first reader after a crash must be able to undo the half-made
	// commit. SQLite falls back to "ro" on a file that it may not write.
	found, err := l.connect(l.path(databaseFile), "rw")
	if code := sqliteCode(err); code == codes.SQLITE_READONLY || code == codes.SQLITE_CANTOPEN || code == codes.SQLITE_IOERR {
		if _, missing := os.Stat(l.path(databaseFile + journalSuffix)); missing == nil {
			found, err = l.connectToCopy()
		}
	}
	if err == nil && found == 0 {
		return l.absent()
	}
	return err
}

// connectToCopy serves a reader who may not undo a half-made commit in place, by doing so in a copy.
func (l *Ledger) connectToCopy() (found int, err error) {
	if err := l.db.Close(); err != nil {
		return 0, err
	}
	if l.scratch, err = os.MkdirTemp("", "pannier-ledger"); err != nil {
		return 0, err
	}
	whole.Unfinished(l.scratch) // for good, since it is never kept
	for _, name := range []string{databaseFile + journalSuffix, databaseFile} {
		if err := copyFile(filepath.Join(l.scratch, name), l.path(name), 0o600); err != nil {
			return 0, err
		}
	}
	return l.connect(filepath.Join(l.scratch, databaseFile), "rw")
}

// absent says why a folder has no database: it never had one, or it lost it.
func (l *Ledger) absent() error {
	if _, err := os.Stat(l.path(headFile)); err == nil {
		return damaged("%s is missing or empty, though runs were recorded here", databaseFile)
	}
	return ErrNoLedger
}

// connect opens the database and returns its format, which is 0 for an empty one.
func (l *Ledger) connect(file, mode string) (found int, err error) {
	// The rollback journal, unlike the write-ahead log, can be read in a
	// read-only folder and over a network, and leaves one file at rest.
	// Without fullfsync, a commit on macOS may still be in the drive's cache. Other systems ignore it.
	pragmas := []string{"busy_timeout(60000)", "synchronous(EXTRA)", "fullfsync(1)"}
	options := url.Values{"mode": {mode}, "_txlock": {"immediate"}, "_pragma": pragmas}
	if l.readOnly {
		options.Add("_pragma", "query_only(1)")
	}
	name, err := fileURL(file, options)
	if err != nil {
		return 0, err
	}
	if l.db, err = sql.Open("sqlite", name); err != nil {
		return 0, err
	}
	absent := l.absent() // before the query, since another process may be making the ledger
	found, err = formatOf(l.db)
	switch {
	case err != nil:
		return 0, err
	case found > latestFormat:
		return 0, fmt.Errorf("it was written by a newer Pannier (format %d; this one reads up to %d): upgrade Pannier", found, latestFormat)
	case found == 0 && errors.Is(absent, ErrDamaged):
		return 0, absent
	}
	return found, nil
}

// fileURL names a database so that a ? or # in its path stays part of the path.
func fileURL(file string, options url.Values) (string, error) {
	file, err := filepath.Abs(file)
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(file), "/"), RawQuery: options.Encode()}
	return name.String(), err
}

func newLock(path string) *flock.Flock { return flock.New(path, flock.SetPermissions(0o666)) }

// update runs change in one transaction, which holds the ledger's only write lock.
func (l *Ledger) update(change func(*sql.Tx) error) error {
	tx, err := l.db.Begin()
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it does nothing after a commit
	if err := change(tx); err != nil {
		return err
	}
	if err := step("commit"); err != nil {
		return err
	}
	return tx.Commit()
}

// querier is a database or a transaction.
type querier interface {
	Query(query string, args ...any) (*sql.Rows, error)
	QueryRow(query string, args ...any) *sql.Row
}

// collect reads a query's rows, each into the fields of a T that dest lists.
// It reads them all at once, because an open query holds writers up.
func collect[T any](db querier, dest func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := db.Query(query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var all []T
	for rows.Next() {
		var row T
		if err := rows.Scan(dest(&row)...); err != nil {
			return nil, damaged("%s holds a value of the wrong kind (%v)", databaseFile, err)
		}
		all = append(all, row)
	}
	return all, rows.Err()
}

func single[T any](v *T) []any { return []any{v} }

// step is called before each step of writing. Tests make it fail, or kill the process.
var step = func(string) error { return nil }
