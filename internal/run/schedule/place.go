package schedule

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"

	"github.com/pannier-go/pannier/market"
)

// The schedule's two files in the ledger's folder. Neither is part of the record.
const (
	lockFile  = "schedule.lock"
	placeFile = "schedule.date" // the last day that was run, or reported as missed
)

// claim keeps other schedules off the ledger in dir, until release is called or the process ends.
func claim(dir string) (release func(), err error) {
	lock := flock.New(filepath.Join(dir, lockFile), flock.SetPermissions(0o666))
	got, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("locking the schedule: %w", err)
	}
	if !got {
		return nil, fmt.Errorf("another schedule is running on the ledger %s: stop it first", dir)
	}
	return func() { _ = lock.Close() }, nil
}

// readPlace returns zero if no schedule has run on the ledger.
func readPlace(dir string) (market.Date, error) {
	text, err := os.ReadFile(filepath.Join(dir, placeFile))
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	return market.ParseDate(strings.TrimSpace(string(text)))
}

// HasRun reports whether a schedule has ever run on the ledger in dir.
func HasRun(dir string) bool {
	day, err := readPlace(dir)
	return err != nil || !day.IsZero()
}

func writePlace(dir string, day market.Date) error {
	name := filepath.Join(dir, placeFile)
	if err := os.WriteFile(name+".new", []byte(day.String()+"\n"), 0o666); err != nil {
		return err
	}
	return os.Rename(name+".new", name)
}
