package ledger

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"strings"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/pannier-go/pannier/internal/store/record"
)

// HashOf returns the name under which data is stored.
func HashOf(data []byte) record.Hash {
	sum := sha256.Sum256(data)
	return record.Hash(hex.EncodeToString(sum[:]))
}

func hashFrom(h hash.Hash) record.Hash { return record.Hash(hex.EncodeToString(h.Sum(nil))) }

const hexDigits = "0123456789abcdef"

func validHash(h record.Hash) bool {
	return len(h) == 2*sha256.Size && strings.Trim(string(h), hexDigits) == ""
}

// FilePath returns where a ledger or a bundle keeps the file with a valid hash.
func FilePath(h record.Hash) string { return path.Join(filesDir, string(h[:2]), string(h)+".zst") }

// The options below are valid, so these constructors cannot fail.
var (
	encoders = sync.Pool{New: func() any {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true), zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(1<<20))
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
	// Sizes, if not nil, holds the most that each file may unpack to.
	Sizes map[record.Hash]int64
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
	r := &checkedReader{file: file, zstd: decoders.Get().(*zstd.Decoder), sum: sha256.New(), want: h, max: math.MaxInt64}
	if f.Sizes != nil {
		r.max = f.Sizes[h]
	}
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
	case r.read > r.max:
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
