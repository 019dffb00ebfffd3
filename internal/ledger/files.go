package ledger

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"

	"github.com/klauspost/compress/zstd"

	"github.com/pannier-go/pannier/internal/record"
)

// HashOf returns the name under which data is stored.
func HashOf(data []byte) record.Hash {
	sum := sha256.Sum256(data)
	return record.Hash(hex.EncodeToString(sum[:]))
}

func hashFrom(h hash.Hash) record.Hash { return record.Hash(hex.EncodeToString(h.Sum(nil))) }

func validHash(h record.Hash) bool {
	return len(h) == 2*sha256.Size && strings.Trim(string(h), "0123456789abcdef") == ""
}

// FilePath returns where a ledger or a bundle keeps the file with a valid hash.
func FilePath(h record.Hash) string { return path.Join(filesDir, string(h[:2]), string(h)+".zst") }

// The options below are valid, so these constructors cannot fail.
var (
	encoders = sync.Pool{New: func() any {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true), zstd.WithWindowSize(1<<20))
		return e
	}}
	decoders = sync.Pool{New: func() any {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
		return d
	}}
)

// Files is what a run is read from: a ledger's folder, or a bundle.
type Files struct {
	// FS holds each file at its [FilePath].
	FS fs.FS
	// MaxBytes, if not 0, is the most that one file may unpack to.
	MaxBytes int64
}

// Files reads any of the ledger's files by its hash.
func (l *Ledger) Files() Files { return Files{FS: os.DirFS(l.dir)} }

// Open streams a file's uncompressed bytes. If they do not match the hash, the
// stream ends with [ErrDamaged] in place of [io.EOF]: so read it to its end.
func (f Files) Open(h record.Hash) (io.ReadCloser, error) {
	if !validHash(h) {
		return nil, damaged("%q is not the name of a stored file", h)
	}
	file, err := f.FS.Open(FilePath(h))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, damaged("%s is missing", FilePath(h))
	} else if err != nil {
		return nil, err
	}
	r := &checkedReader{file: file, zstd: decoders.Get().(*zstd.Decoder), sum: sha256.New(), want: h, max: f.MaxBytes}
	if err := r.zstd.Reset(file); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// ReadFile returns a file's uncompressed bytes, checked against its hash.
func (f Files) ReadFile(h record.Hash) ([]byte, error) {
	var data bytes.Buffer
	if err := f.copy(&data, h); err != nil {
		return nil, err
	}
	return data.Bytes(), nil
}

// Check reads a file through, and reports whether it is there and matches its hash.
func (f Files) Check(h record.Hash) error { return f.copy(io.Discard, h) }

func (f Files) copy(w io.Writer, h record.Hash) error {
	r, err := f.Open(h)
	if err != nil {
		return err
	}
	defer r.Close()
	_, err = io.Copy(w, r)
	return err
}

type checkedReader struct {
	file      fs.File
	zstd      *zstd.Decoder
	sum       hash.Hash
	want      record.Hash
	read, max int64
}

func (r *checkedReader) Read(p []byte) (int, error) {
	if r.zstd == nil {
		return 0, fs.ErrClosed
	}
	n, err := r.zstd.Read(p)
	r.sum.Write(p[:n])
	r.read += int64(n)
	switch {
	case r.max > 0 && r.read > r.max:
		return 0, damaged("%s unpacks to more than the %d bytes stated for it", FilePath(r.want), r.max)
	case err == io.EOF && hashFrom(r.sum) != r.want: //nolint:errorlint // only EOF itself ends a stream
		return 0, damaged("%s does not match its hash", FilePath(r.want))
	case err != nil && err != io.EOF: //nolint:errorlint // as above
		return 0, damaged("%s cannot be unpacked (%v)", FilePath(r.want), err)
	}
	return n, err
}

func (r *checkedReader) Close() error {
	if r.zstd == nil {
		return nil
	}
	if r.zstd.Reset(nil) == nil {
		decoders.Put(r.zstd)
	}
	r.zstd = nil
	return r.file.Close()
}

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
	name := d.ledger.path(FilePath(d.hash))
	if d.ledger.Files().Check(d.hash) == nil {
		d.discard()
	} else {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o777), step("rename")); err != nil {
			return err
		}
		if runtime.GOOS == "windows" {
			_ = os.Chmod(name, 0o666) // it will not replace a read-only file
		}
		if err := os.Rename(d.file.Name(), name); err != nil {
			return err
		}
	}
	return d.ledger.syncName(d.hash)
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
