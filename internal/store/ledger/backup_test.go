package ledger_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
)

func TestBackupIsWholeAndGrows(t *testing.T) {
	l, run := audited(t)
	source, dir := reader(t, l.Dir()), filepath.Join(t.TempDir(), "new", "copy")
	backup := func(problems bool) {
		t.Helper()
		report, err := source.Backup(t.Context(), dir)
		if err != nil || len(report.Problems) > 0 != problems {
			t.Fatalf("got %+v, %v", report, err)
		}
	}
	same := func() {
		t.Helper()
		if got, want := mustVerify(t, reader(t, dir)), mustVerify(t, l); got.Head != want.Head || got.Files != want.Files {
			t.Errorf("the copy is %+v, the ledger %+v", got, want)
		}
	}
	backup(false)
	same()
	ledgertest.Record(t, l, day+3, ledgertest.Priced("a", 13))
	overwrite(t, pathOf(dir, run.Parts.Model), []byte("rot"))
	backup(false)
	same()

	// Harm to the ledger does not reach a sound backup.
	overwrite(t, pathOf(l.Dir(), run.Parts.Model), []byte("rot"))
	edit(t, l.Dir(), `UPDATE prices SET price = 0`)
	backup(true)
	mustVerify(t, reader(t, dir))
}

func TestBackupRefusesAWrongFolder(t *testing.T) {
	l, _ := audited(t)
	other, _ := audited(t)
	full := t.TempDir()
	check(t, os.WriteFile(filepath.Join(full, "notes.txt"), nil, 0o644))
	for dir, words := range map[string]string{
		l.Dir():                          "within the ledger",
		filepath.Join(l.Dir(), "backup"): "within the ledger",
		other.Dir():                      "holds runs that this ledger lacks",
		full:                             "holds other things",
		filepath.Join(full, "notes.txt"): "name a new or empty folder",
	} {
		_, err := l.Backup(t.Context(), dir)
		wantError(t, err, words)
	}
	mustVerify(t, other)
}
