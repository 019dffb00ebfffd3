package ledger

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/klauspost/compress/zstd"

	"github.com/pannier-go/pannier/internal/store/record"
)

// draft is a file on its way into the ledger: written under tmp, sealed, then kept or discarded.
type draft struct {
	ledger *Ledger
	file   *os.File
	zstd   *zstd.Encoder
	sum    hash.Hash
	hash   record.Hash // set by seal
}

// createTemp makes a file that the next run removes if the run called owner has died.
func (l *Ledger) createTemp(owner string, perm fs.FileMode) (*os.File, error) {
	if err := step("create"); err != nil {
		return nil, err
	}
	return os.OpenFile(l.path(tmpDir, owner+"."+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
}

func (l *Ledger) newDraft(owner string) (*draft, error) {
	file, err := l.createTemp(owner, 0o444)
	if err != nil {
		return nil, err
	}
	d := &draft{ledger: l, file: file, zstd: encoders.Get().(*zstd.Encoder), sum: sha256.New()}
	d.zstd.Reset(file)
	return d, nil
}

func (d *draft) Write(p []byte) (int, error) {
	if err := step("write"); err != nil {
		return 0, err
	}
	d.sum.Write(p)
	return d.zstd.Write(p)
}

// seal ends the writing, and puts the bytes on the disk.
func (d *draft) seal() error {
	if err := errors.Join(d.zstd.Close(), step("sync")); err != nil {
		return err
	}
	encoders.Put(d.zstd)
	d.zstd, d.hash = nil, hashFrom(d.sum)
	return errors.Join(d.file.Sync(), d.file.Close())
}

// keep gives a sealed draft its name. A file of that name stays only if it is sound.
func (d *draft) keep() error {
	if d.ledger.Files().Check(d.hash) == nil {
		d.discard()
	} else if err := d.ledger.moveIn(d.file.Name(), d.hash); err != nil {
		return err
	}
	return d.ledger.syncName(d.hash)
}

func (l *Ledger) moveIn(temp string, h record.Hash) error {
	name := l.path(FilePath(h))
	if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o777), step("rename")); err != nil {
		return err
	}
	if runtime.GOOS == "windows" {
		_ = os.Chmod(name, 0o666) // it will not replace a read-only file
	}
	return os.Rename(temp, name)
}

// syncName makes a file's name durable. One that was already there needs it too: its writer may have died first.
func (l *Ledger) syncName(h record.Hash) error {
	folder := filepath.Dir(l.path(FilePath(h)))
	return errors.Join(step("sync folder"), syncDir(folder), syncDir(filepath.Dir(folder)))
}

// discard removes the draft, unless it was kept.
func (d *draft) discard() {
	_ = d.file.Close()
	_ = os.Remove(d.file.Name()) // what is left, the next run removes
}

// draftOf returns a sealed draft of all that r holds, and its size.
func (l *Ledger) draftOf(owner string, r io.Reader) (*draft, int64, error) {
	d, err := l.newDraft(owner)
	if err != nil {
		return nil, 0, err
	}
	size, err := io.Copy(d, r)
	if err == nil {
		err = d.seal()
	}
	if err != nil {
		d.discard()
		return nil, 0, err
	}
	return d, size, nil
}

func (l *Ledger) put(owner string, r io.Reader) (record.Hash, int64, error) {
	d, size, err := l.draftOf(owner, r)
	if err != nil {
		return "", 0, err
	}
	defer d.discard()
	return d.hash, size, d.keep()
}

// syncDir makes a folder's list of names durable. Windows has no such call, and needs none.
func syncDir(name string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(name)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := dir.Sync(); !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return nil // some network file systems cannot
}
