package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/pipeline"
)

// TestEarlierReleasesOpen verifies, reads and replays what each release stored, and then adds to it.
func TestEarlierReleasesOpen(t *testing.T) {
	bundles := testkit.Must(filepath.Glob(testkit.Root("testdata", "releases", "*", "bundle.zip")))(t)
	if len(bundles) == 0 {
		t.Fatal("no release has left a ledger")
	}
	for _, bundle := range bundles {
		release := filepath.Dir(bundle)
		t.Run(filepath.Base(release), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			testkit.NoError(t, os.CopyFS(dir, os.DirFS(filepath.Join(release, "ledger"))))
			pannier := func(want int, args ...string) string {
				t.Helper()
				var stdout, stderr strings.Builder
				if code := execute(t.Context(), append(args, "--ledger", dir), &stdout, &stderr); code != want {
					t.Errorf("pannier %s: exit code %d, want %d\n%s", strings.Join(args, " "), code, want, &stderr)
				}
				return stdout.String()
			}
			pannier(0, "verify")
			pannier(0, "verify", bundle)
			pannier(0, "replay", bundle)
			var then, now []ledger.Summary
			testkit.NoError(t, json.Unmarshal(testkit.Must(os.ReadFile(filepath.Join(release, "runs.json")))(t), &then))
			testkit.NoError(t, json.Unmarshal([]byte(pannier(0, "runs", "--json")), &now))
			if len(then) == 0 || !reflect.DeepEqual(then, now) {
				t.Errorf("the runs were %+v and are now %+v", then, now)
			}
			for _, run := range then {
				pannier(0, "show", run.ID)
				var replayed pipeline.Replayed
				testkit.NoError(t, json.Unmarshal([]byte(pannier(0, "replay", run.ID, "--json")), &replayed))
				s, room := replayed.Stages.Price, roomToMove(t, dir, run.ID)
				if s.Unpriced > 0 || s.Gross > room && s.Outcome == replay.Revised && runtime.GOARCH == "amd64" {
					t.Errorf("the prices of run %s have changed by more than %v: %+v", run.ID, room, s)
				}
			}
			pannier(0, "show", "2026-08-21", "--trade", "average")
			pannier(0, "show", "2026-08-21", "--trade", "P-1", "--request")
			if listed := pannier(0, "events", "2026-08-21", "--all"); !strings.Contains(listed, "maturity") {
				t.Errorf("there is no maturity among the events:\n%s", listed)
			}
			// Each stored comparison still opens, and a run agrees with its own export.
			var listed marksJSON
			testkit.NoError(t, json.Unmarshal([]byte(pannier(0, "marks", "2026-08-21", "--json", "--top", "0")), &listed))
			if strings.HasSuffix(release, "-marks") && (len(listed.Stored) != 2 || len(listed.Rows) != listed.Total.Count) {
				t.Errorf("the stored comparisons are now %+v", listed)
			}
			own := filepath.Join(t.TempDir(), "own.csv")
			pannier(0, "export", "2026-08-21", own)
			pannier(3, "marks", "2026-08-21", own, "--compare", "price", "--relative", "0", "--std-errors", "0", "--by", "tester")
			pannier(0, "diff", "2026-08-20", "2026-08-21")
			pannier(0, "explain", "2026-08-20", "2026-08-21")
			pannier(3, "stress", "2026-08-21")
			pannier(3, "run", "--rerun", "2026-08-21", "--reason", "by a later release")
			var across risk.Explained
			testkit.NoError(t, json.Unmarshal([]byte(pannier(0, "explain", "2026-08-20", "latest", "--json")), &across))
			if noise := across.Book.Noise; math.Abs(noise.Value) > 5**noise.StdErr {
				t.Errorf("an explain across releases leaves %v of noise, and expects %v", noise.Value, *noise.StdErr)
			}
			pannier(0, "verify")
		})
	}
}

// roomToMove returns how far the positions of a stored run may move in all. A revision may excuse any new price, but
// a release's prices are to stay. Only the revisions named here move them, and those by a few of their own errors.
func roomToMove(t *testing.T, dir, id string) (room float64) {
	t.Helper()
	const errors = 3
	newEstimators := []int{7, 8}
	l := testkit.Must(ledger.OpenReadOnly(dir))(t)
	defer func() { testkit.NoError(t, l.Close()) }()
	for result, err := range testkit.Must(l.Resolve(id))(t).All() {
		testkit.NoError(t, err)
		moved := slices.ContainsFunc(replay.Revisions, func(r replay.Revision) bool {
			return r.Stage == record.PriceStage && slices.Contains(newEstimators, r.Number) && r.Explains(replay.Figure{Result: &result})
		})
		if moved && result.StdErr != nil {
			room += errors * result.InRunCurrency(math.Abs(result.Quantity)**result.StdErr)
		}
	}
	return room
}
