package ledger

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/gofrs/flock"
)

// TryLock takes the ledger's run lock, or fails at once with [ErrBusy]. The
// lock keeps runs in order; the ledger is safe without it. It ends with the process.
func (l *Ledger) TryLock() (unlock func(), err error) {
	lock := newLock(l.path(locksDir, "run"))
	got, err := lock.TryLock()
	if err == nil && !got {
		err = ErrBusy
	}
	if err != nil {
		return nil, l.explain(err)
	}
	return func() { _ = lock.Close() }, nil
}

// Lock is TryLock that waits until ctx ends.
func (l *Ledger) Lock(ctx context.Context) (unlock func(), err error) {
	for {
		if unlock, err = l.TryLock(); !errors.Is(err, ErrBusy) {
			return unlock, err
		}
		select {
		case <-ctx.Done():
			return nil, errors.Join(err, context.Cause(ctx))
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// lifeSuffix ends the name of the file that a run keeps locked while it lives.
const lifeSuffix = ".lock"

// tempOwner matches the name of a run, or of a comparison that is being stored, with which its files under tmp start.
var tempOwner = regexp.MustCompile(`^(\d{8}|` + marksEntry + `)-\d+$`)

// alive reports whether the process that began a run or a comparison still holds it. It writes nothing.
func (l *Ledger) alive(id string) bool {
	if !tempOwner.MatchString(id) {
		return false
	}
	lock := flock.New(l.path(tmpDir, id+lifeSuffix), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist) // in doubt, leave its files alone
	}
	return !free
}

// sweep removes what dead runs left under tmp. The caller holds the write lock, so no run is starting.
func (l *Ledger) sweep() {
	left, _ := os.ReadDir(l.path(tmpDir)) // tidying is no reason to stop a run
	for _, file := range left {
		if owner, _, _ := strings.Cut(file.Name(), "."); tempOwner.MatchString(owner) && !l.alive(owner) {
			_ = os.Remove(l.path(tmpDir, file.Name()))
		}
	}
}
