package bundle

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sample(t testing.TB) (data []byte, l *ledger.Ledger, run *ledger.Run, head record.Hash) {
	l = ledgertest.New(t)
	run, head, err := ledgertest.Write(l, ledgertest.Model(ledgertest.Day, 0.2, 0.5), ledgertest.Priced("../a", 10))
	check(t, err)
	ledgertest.Record(t, l, ledgertest.Day+1)
	var b bytes.Buffer
	check(t, Write(t.Context(), &b, l, run))
	return b.Bytes(), l, run, head
}

type members map[string][]byte

func unzip(t testing.TB, data []byte) members {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	check(t, err)
	m := members{}
	for _, f := range archive.File {
		m[f.Name], err = fs.ReadFile(archive, f.Name)
		check(t, err)
	}
	return m
}

// zip packs m as another tool would: deflated, and in another order.
func (m members) zip(t testing.TB) []byte {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(m)) {
		w, err := archive.Create(name)
		check(t, err)
		_, err = w.Write(m[name])
		check(t, err)
	}
	check(t, archive.Close())
	return b.Bytes()
}

func (m members) editIndex(t testing.TB, edit func(*index)) {
	var contents index
	check(t, json.Unmarshal(m[indexName], &contents))
	edit(&contents)
	var err error
	m[indexName], err = json.Marshal(contents)
	check(t, err)
}

func open(t *testing.T, data []byte) (*Bundle, error) {
	name := filepath.Join(t.TempDir(), "run.zip")
	check(t, os.WriteFile(name, data, 0o644))
	b, err := Open(name)
	if err == nil {
		t.Cleanup(func() { _ = b.Close() })
	}
	if beside, _ := os.ReadDir(filepath.Dir(name)); len(beside) != 1 {
		t.Errorf("opening wrote files: %v", beside)
	}
	return b, err
}

func TestBundleHoldsTheRun(t *testing.T) {
	data, l, run, head := sample(t)
	var again bytes.Buffer
	check(t, Write(t.Context(), &again, l, run))
	if !bytes.Equal(again.Bytes(), data) {
		t.Error("the same run gave other bytes")
	}
	check(t, os.Remove(filepath.Join(l.Dir(), ledger.FilePath(run.Parts.Model))))
	if err := Write(t.Context(), &again, l, run); !errors.Is(err, ledger.ErrDamaged) {
		t.Errorf("bundling a damaged run: %v", err)
	}

	repacked := unzip(t, data)
	repacked["files/"] = nil
	for _, data := range [][]byte{data, repacked.zip(t)} {
		b, err := open(t, data)
		check(t, err)
		if r, err := b.Run.Find("../a"); err != nil || r.Price != 10 || !reflect.DeepEqual(b.Run.Run, run.Run) {
			t.Errorf("got %+v, %v", r, err)
		}
		if report, err := b.Verify(t.Context(), head); err != nil || len(report.Problems) > 0 || report.Files != 6 || report.KeptEntry != 3 {
			t.Errorf("got %+v, %v", report, err)
		}
		if report, _ := b.Verify(t.Context(), ledger.HashOf(nil)); len(report.Problems) != 1 {
			t.Errorf("another head: %+v", report)
		}
	}
}

func TestBadBundleIsRefused(t *testing.T) {
	data, _, run, _ := sample(t)
	for name, c := range map[string]struct {
		edit func(members)
		want string
		code int
	}{
		"path out":      {func(m members) { m["../outside"] = nil }, `"../outside" does not belong`, fault.ExitInvalid},
		"absolute path": {func(m members) { m["/outside"] = nil }, "does not belong", fault.ExitInvalid},
		"no index":      {func(m members) { delete(m, indexName) }, "not a whole bundle", fault.ExitInvalid},
		"newer":         {func(m members) { m[indexName] = []byte(`{"format": 2, "sizes": []}`) }, "newer Pannier", fault.ExitInvalid},
		"too large":     {func(m members) { m.editIndex(t, func(i *index) { i.Sizes[run.Parts.Model] = 2 << 30 }) }, "model: past the limit", fault.ExitInvalid},
		"path as hash":  {func(m members) { m.editIndex(t, func(i *index) { i.Manifest = "../x" }) }, "not the name of a stored file", fault.ExitDiffers},
		"no manifest":   {func(m members) { delete(m, ledger.FilePath(run.Hash)) }, "is missing", fault.ExitDiffers},
	} {
		m := unzip(t, data)
		c.edit(m)
		if _, err := open(t, m.zip(t)); err == nil || !strings.Contains(err.Error(), c.want) || fault.ExitCode(err) != c.code {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
	if _, err := open(t, data[:len(data)/2]); fault.ExitCode(err) != fault.ExitInvalid {
		t.Errorf("half a bundle: %v", err)
	}
}

func TestFileCannotUnpackPastItsStatedSize(t *testing.T) {
	data, _, run, _ := sample(t)
	encoder, err := zstd.NewWriter(nil)
	check(t, err)
	m := unzip(t, data)
	m[ledger.FilePath(run.Parts.Model)] = bytes.Repeat(encoder.EncodeAll(make([]byte, 1<<20), nil), 4096) // 4 GiB
	b, err := open(t, m.zip(t))
	check(t, err)
	report, err := b.Verify(t.Context(), "")
	if err != nil || len(report.Problems) != 1 || report.Problems[0].What != "model" || !strings.Contains(report.Problems[0].Message, "unpacks to more") {
		t.Errorf("got %+v, %v", report, err)
	}
}

// Whatever the bytes, a bundle either fails or gives what was stored under its manifest.
func FuzzRead(f *testing.F) {
	data, _, run, _ := sample(f)
	f.Add(data)
	f.Add(unzip(f, data).zip(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		b, err := read(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return
		}
		_, _ = b.Verify(t.Context(), "")
		if r, err := b.Run.Find("../a"); err == nil && b.Run.ID == run.ID && r.Price != 10 {
			t.Errorf("got %+v", r.Valuation)
		}
	})
}
