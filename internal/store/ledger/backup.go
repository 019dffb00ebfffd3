package ledger

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"

	"modernc.org/sqlite"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/record"
)

// Backup copies the ledger as it is now into dir, while runs go on, and returns the verification of the copy.
// The folder must be new or empty, or hold an earlier backup of this ledger, to which only what is new is added.
// A copy that does not verify never replaces an earlier one.
func (l *Ledger) Backup(ctx context.Context, dir string) (Report, error) {
	target := &Ledger{Progress: l.Progress, dir: dir}
	if err := l.checkTarget(dir); err != nil {
		return Report{}, err
	}
	if err := target.makeFolders(); err != nil {
		return Report{}, target.explain(err)
	}
	unlock, err := target.TryLock()
	if err != nil {
		return Report{}, err
	}
	defer unlock()
	earlier, err := l.earlierBackup(dir)
	if err != nil {
		return Report{}, err
	}
	// What an earlier backup left half made goes first, and this one's at the end.
	staging := target.path(tmpDir, "backup")
	defer os.RemoveAll(staging)
	if err := errors.Join(os.RemoveAll(staging), os.Mkdir(staging, 0o777)); err != nil {
		return Report{}, target.explain(err)
	}
	noted, err := l.notedHead()
	if err != nil {
		return Report{}, l.explain(err)
	}
	// The database first: every file that it names is there by then.
	snapshot := filepath.Join(staging, databaseFile)
	if err := l.copyDatabase(ctx, snapshot); err != nil {
		return Report{}, target.explain(err)
	}
	if err := l.copyFiles(ctx, target, staging); err != nil {
		return Report{}, target.explain(err)
	}
	if _, err := target.connect(snapshot, "rw"); err != nil {
		return Report{}, errors.Join(target.explain(err), target.Close())
	}
	report, err := target.verify(ctx, "", noted)
	if err := errors.Join(err, target.Close()); err != nil || earlier && len(report.Problems) > 0 {
		return report, err
	}
	if err := errors.Join(os.Rename(snapshot, target.path(databaseFile)), syncDir(dir), syncDir(filepath.Dir(dir))); err != nil {
		return report, target.explain(err)
	}
	if len(report.Problems) == 0 {
		noted = report.Head
	}
	return report, target.explain(target.writeHead("backup", noted))
}

// checkTarget refuses a folder that holds other things, or that is within the ledger.
func (l *Ledger) checkTarget(dir string) error {
	source, err := os.Stat(l.dir)
	if err != nil {
		return err
	}
	up, err := filepath.Abs(dir)
	for ; err == nil && up != filepath.Dir(up); up = filepath.Dir(up) {
		if info, err := os.Stat(up); err == nil && os.SameFile(info, source) {
			return fault.Invalid(fmt.Errorf("%s is within the ledger: name a folder outside it", dir))
		}
	}
	there, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fault.Invalid(fmt.Errorf("%w: name a new or empty folder", err))
	}
	allowed := []string{databaseFile, databaseFile + journalSuffix, headFile, filesDir, locksDir, tmpDir, "lost+found"}
	for _, file := range there {
		if name := file.Name(); !slices.Contains(allowed, name) && name[0] != '.' {
			return fault.Invalid(fmt.Errorf("%s holds other things, such as %q: name a new or empty folder, or an earlier backup", dir, name))
		}
	}
	return nil
}

// earlierBackup reports whether dir holds a ledger, which must be this one at an earlier time.
func (l *Ledger) earlierBackup(dir string) (bool, error) {
	old, err := OpenReadOnly(dir)
	if errors.Is(err, ErrNoLedger) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer old.Close()
	head, err := old.Head()
	if err == nil && head != "" && !l.holds(head) {
		err = fault.Invalid(fmt.Errorf("%s holds runs that this ledger lacks, so it is left as it is: name a new folder", dir))
	}
	return true, err
}

func (l *Ledger) copyDatabase(ctx context.Context, file string) error {
	name, err := fileURL(file, url.Values{"_pragma": {"fullfsync(1)"}})
	if err != nil {
		return err
	}
	conn, err := l.db.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	return conn.Raw(func(driver any) error {
		backup, err := driver.(interface {
			NewBackup(string) (*sqlite.Backup, error)
		}).NewBackup(name)
		if err != nil {
			return err
		}
		_, err = backup.Step(-1)
		return errors.Join(err, backup.Finish())
	})
}

// copyFiles copies each file of which the target has no sound copy.
func (l *Ledger) copyFiles(ctx context.Context, target *Ledger, staging string) error {
	all, err := l.listFiles()
	if err != nil {
		return err
	}
	err = l.Progress.each(ctx, "copying files", len(all), func(i int) error {
		if target.Files().Check(all[i]) == nil {
			return nil
		}
		temp := filepath.Join(staging, rand.Text())
		if err := copyFile(temp, l.path(FilePath(all[i])), 0o444); err != nil {
			return err
		}
		return target.moveIn(temp, all[i])
	})
	// Once for each folder, not for each file.
	for _, h := range slices.CompactFunc(all, func(a, b record.Hash) bool { return a[:2] == b[:2] }) {
		if err == nil {
			err = target.syncName(h)
		}
	}
	return err
}

func copyFile(to, from string, perm fs.FileMode) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Sync(), out.Close())
}
