package ledger

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/pannier-go/pannier/internal/base/fault"
)

// The errors that callers tell apart, with [errors.Is].
var (
	// ErrNoLedger means that the folder holds no ledger.
	ErrNoLedger = errors.New("there is none yet: record a run with `pannier run`, or name another folder with --ledger")
	// ErrNotFound means that no run or result answers to a name.
	ErrNotFound = errors.New("not found")
	// ErrDamaged means that something stored is missing, or is not what was stored.
	ErrDamaged = errors.New("damaged")
	// ErrBusy means that another run holds the ledger's run lock.
	ErrBusy = errors.New("another run is in progress")
)

// kindError matches one of the errors above, and has words of its own.
type kindError struct {
	kind error
	text string
}

func (e *kindError) Error() string { return e.text }
func (e *kindError) Unwrap() error { return e.kind }

func notFound(format string, args ...any) error {
	return fault.Invalid(&kindError{ErrNotFound, fmt.Sprintf(format, args...)})
}

const restore = "restore it from a backup"

func damaged(format string, args ...any) error {
	return &kindError{ErrDamaged, fmt.Sprintf(format, args...) + ": " + restore}
}

// explain names the ledger in err, and adds the remedy for the faults of a bad day.
func (l *Ledger) explain(err error) error {
	if err == nil || errors.Is(err, ErrNotFound) {
		return err
	}
	code := sqliteCode(err)
	switch {
	case code == codes.SQLITE_FULL, errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		err = fmt.Errorf("the disk is full: free some space and try again; earlier runs are whole (%w)", err)
	case code == codes.SQLITE_IOERR:
		// SQLite reports a quota or a limit on a file's size as it does a broken disk.
		err = fmt.Errorf("the disk is full, over a quota or failing: check it and try again, and then run \"pannier verify\" (%w)", err)
	case code == codes.SQLITE_READONLY, code == codes.SQLITE_CANTOPEN, errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS):
		err = fmt.Errorf("it is read-only or closed to this user: change its permissions, or name another folder with --ledger (%w)", err)
	case code == codes.SQLITE_CORRUPT, code == codes.SQLITE_NOTADB:
		err = damaged("%s is damaged (%v)", databaseFile, err)
	case code == codes.SQLITE_BUSY:
		err = fmt.Errorf("another program has kept %s locked for a minute: close it and try again (%w)", databaseFile, err)
	}
	return fmt.Errorf("ledger %s: %w", l.dir, err)
}

// sqliteCode returns err's primary result code, or 0 if it is not SQLite's.
func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code() & 0xff
	}
	return 0
}
