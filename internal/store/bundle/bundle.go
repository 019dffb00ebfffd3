// Package bundle writes one run, with all its files, as a zip archive, and reads
// it back with no ledger. A bundle is read where it lies and never unpacked, so
// it cannot write anywhere. docs/audit.md specifies the format.
package bundle

import (
	"archive/zip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
)

const (
	format    = 1
	indexName = "bundle.json"
)

// index is a bundle's table of contents.
type index struct {
	Format   int         `json:"format"`
	Run      string      `json:"run"`
	Manifest record.Hash `json:"manifest"`
	// Entries are the run's entries in its ledger's chain, as text.
	Entries []string `json:"entries"`
	// Sizes are the files' unpacked sizes.
	Sizes map[record.Hash]int64 `json:"sizes"`
}

// Write writes a ledger's run as a bundle. The same run and approvals give the same bytes.
func Write(ctx context.Context, w io.Writer, l *ledger.Ledger, run *ledger.Run) error {
	entries, err := l.Entries(run.ID)
	if err != nil {
		return err
	}
	contents := index{Format: format, Run: run.ID, Manifest: run.Hash, Entries: entries, Sizes: map[record.Hash]int64{}}
	archive := zip.NewWriter(w)
	create := func(name string) (io.Writer, error) {
		// The files are compressed already.
		return archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store, Modified: run.Started.UTC()})
	}
	for _, c := range run.Contents() {
		if _, done := contents.Sizes[c.Hash]; done {
			continue
		}
		if contents.Sizes[c.Hash], err = measure(ctx, run, c); err != nil {
			return err
		}
		to, err := create(ledger.FilePath(c.Hash))
		if err != nil {
			return err
		}
		from, err := run.FS.Open(ledger.FilePath(c.Hash))
		if err != nil {
			return err
		}
		_, err = io.Copy(to, from)
		if err := errors.Join(err, from.Close()); err != nil {
			return err
		}
	}
	if err := checkSizes(run, contents.Sizes); err != nil {
		return err
	}
	to, err := create(indexName)
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(to)
	encoder.SetIndent("", "  ")
	return errors.Join(encoder.Encode(contents), archive.Close())
}

// measure checks a file against its hash, and returns its unpacked size.
func measure(ctx context.Context, run *ledger.Run, c ledger.Content) (size int64, err error) {
	r, err := run.Open(c.Hash)
	if err == nil {
		defer r.Close()
	}
	for n := int64(0); err == nil; size += n {
		if n, err = io.CopyN(io.Discard, r, 16<<20); err == nil {
			err = ctx.Err()
		}
	}
	if errors.Is(err, io.EOF) {
		return size, nil
	}
	return 0, fmt.Errorf("run %s: %s: %w", run.ID, c.What, err)
}

// checkSizes holds the whole to its limit, and each file that is read into memory to a smaller one.
func checkSizes(run *ledger.Run, sizes map[record.Hash]int64) error {
	var total int64
	seen := map[record.Hash]bool{}
	for _, c := range run.Contents() {
		most := limit.BundleFileBytes
		if c.Streamed {
			most = limit.PolicyFileBytes
		}
		if err := most.Check(sizes[c.Hash]); err != nil {
			return fmt.Errorf("%s: %w", c.What, err)
		}
		// One file may be the input of every symbol. A chunk is read as often as it is listed.
		if !seen[c.Hash] || !strings.HasPrefix(c.What, "input") {
			total += max(sizes[c.Hash], 0)
		}
		seen[c.Hash] = true
		if err := limit.BundleBytes.Check(total); err != nil {
			return err
		}
	}
	return nil
}

// Bundle is an open bundle.
type Bundle struct {
	Run     *ledger.Run
	entries []string
	file    io.Closer
}

// Is reports whether a command's argument names a bundle rather than a run: whether it is a file, or ends in .zip.
func Is(name string) bool {
	if ledger.IsName(name) {
		return false
	}
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular() || strings.HasSuffix(strings.ToLower(name), ".zip")
}

// Open opens a bundle and reads its manifest. Other files are checked as they are read, or by Verify.
func Open(name string) (*Bundle, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, fault.Invalid(err)
	}
	var b *Bundle
	info, err := file.Stat()
	if err == nil {
		b, err = read(file, info.Size())
	}
	if err != nil {
		_ = file.Close()
		if err = fmt.Errorf("bundle %s: %w", name, err); errors.Is(err, ledger.ErrDamaged) {
			return nil, fault.Differs(err)
		}
		return nil, fault.Invalid(err)
	}
	b.file = file
	return b, nil
}

// Close closes the archive. The run can no longer be read.
func (b *Bundle) Close() error { return b.file.Close() }

var memberName = regexp.MustCompile(`^(bundle\.json|files/([0-9a-f]{2}/([0-9a-f]{64}\.zst)?)?)$`)

func read(r io.ReaderAt, size int64) (*Bundle, error) {
	if err := limit.BundleBytes.Check(size); err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(r, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // such a name is refused below
		return nil, notBundle(err)
	}
	contents, err := readIndex(archive)
	if err != nil {
		return nil, err
	}
	var total int64
	seen := map[string]bool{}
	for _, f := range archive.File {
		if !memberName.MatchString(f.Name) || seen[f.Name] || !f.Mode().IsRegular() && !f.Mode().IsDir() {
			return nil, notBundle(fmt.Errorf("%.200q does not belong in one", f.Name))
		}
		seen[f.Name] = true
		total += int64(min(f.UncompressedSize64, 1<<62))
		if err := limit.BundleBytes.Check(total); err != nil {
			return nil, err
		}
	}
	if err := limit.DocumentBytes.Check(contents.Sizes[contents.Manifest]); err != nil {
		return nil, fmt.Errorf("manifest: %w", err)
	}
	run, err := ledger.Files{FS: archive, Sizes: contents.Sizes}.Run(contents.Manifest)
	if err != nil {
		return nil, fmt.Errorf("manifest: %w", err)
	}
	if run.Status == record.Running {
		run.Status = record.Interrupted // as far as this copy will ever know
	}
	return &Bundle{Run: run, entries: contents.Entries}, checkSizes(run, contents.Sizes)
}

func readIndex(archive *zip.Reader) (index, error) {
	contents := index{}
	file, err := archive.Open(indexName)
	if err != nil {
		return contents, notBundle(err)
	}
	defer file.Close()
	data, err := io.ReadAll(limit.DocumentBytes.Reader(file))
	if err == nil {
		err = json.Unmarshal(data, &contents)
	}
	switch {
	case contents.Format > format:
		return contents, fmt.Errorf("it was written by a newer Pannier (format %d; this one reads up to %d): upgrade Pannier", contents.Format, format)
	case err != nil:
		return contents, notBundle(fmt.Errorf("%s: %w", indexName, err))
	case contents.Format < 1 || contents.Sizes == nil:
		return contents, notBundle(fmt.Errorf("%s lacks its format or sizes", indexName))
	}
	return contents, nil
}

func notBundle(why error) error {
	return fmt.Errorf("it is not a whole bundle (%w): copy it again, or make one with `pannier export RUN --bundle`", why)
}

// Verify checks every file against its hash, and the manifest against the run's entries. If kept
// is not empty, it must be the head that the run, or an approval of it, printed.
func (b *Bundle) Verify(ctx context.Context, kept record.Hash) (ledger.Report, error) {
	return b.Run.Verify(ctx, b.entries, kept)
}
