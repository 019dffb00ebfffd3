package pipeline

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

const goldenHashes = "testdata/revisions.txt"

// TestGeneratedHashesOfEachRevision fails when a stage's results change and its revision does not.
// "make generate" adds the hash of a new revision, and never changes that of an old one.
func TestGeneratedHashesOfEachRevision(t *testing.T) {
	if runtime.GOARCH != "amd64" || !cpu.X86.HasFMA {
		testkit.Missing(t, "the hashes are of amd64 with fused multiply-adds, since other CPUs round differently")
	}
	golden := string(testkit.Must(os.ReadFile(testkit.Root(goldenHashes)))(t))
	sums := hashStages(t)
	for _, r := range replay.Current() {
		name := fmt.Sprintf("\n%s %d ", r.Stage, r.Number)
		line := fmt.Sprintf("%s%x\n", name, sums[r.Stage].Sum(nil))
		switch {
		case !strings.Contains(golden, name):
			golden += line[1:]
		case !strings.Contains(golden, line):
			t.Errorf("the %s stage gives other results than its revision %d did: undo that, or add a row to replay.Revisions and run \"make generate\"", r.Stage, r.Number)
		}
	}
	testkit.Generated(t, goldenHashes, []byte(golden))
}

// hashStages computes each stage from the inputs that a release stored for it, so that a change in one leaves the others' hashes.
func hashStages(t *testing.T) map[record.Stage]hash.Hash {
	sums := map[record.Stage]hash.Hash{}
	for _, stage := range record.Stages {
		sums[stage] = sha256.New()
	}
	l := testkit.Must(ledger.OpenReadOnly(copyOf(t, testkit.Root("testdata", "releases", "format-1-products", "ledger"))))(t)
	defer l.Close()
	for _, id := range []string{"20260820-1", "20260821-1"} {
		testkit.NoError(t, Runner{}.again(t.Context(), testkit.Must(l.Resolve(id))(t), func(_ *replayer, run *ledger.Run) error {
			add := func(stage record.Stage, file record.Hash, keep func(path string) bool) {
				hashFigures(t, sums[stage], testkit.Must(run.ReadFile(file))(t), keep)
			}
			add(record.CalibrateStage, run.Parts.Calibration, all)
			add(record.CorrelateStage, run.Parts.Correlation, all)
			add(record.ResolveStage, run.Parts.Market, all)
			for _, file := range []record.Hash{run.Results[0].Hash, run.Parts.Policies, run.Parts.Fixings} {
				add(record.PriceStage, file, func(path string) bool {
					return !strings.HasPrefix(path, "/check") && !strings.HasPrefix(path, "/trace/terms")
				})
				add(record.CheckStage, file, func(path string) bool {
					return path == "/check/simulated" || path == "/check/price" && file != run.Parts.Policies
				})
			}
			hashFigures(t, sums[record.PriceStage], testkit.Must(json.Marshal(run.Total))(t), all)
			return nil
		}))
	}
	hashOtherMethods(t, sums, testkit.Must(l.Resolve("20260820-1"))(t))
	for _, folder := range []string{"papers", "curves", "speed"} {
		for _, c := range testkit.Must(reference.Read(folder))(t) {
			for _, engine := range []price.Engine{price.EngineAuto, price.EngineSimulate, price.EngineGeneral} {
				r := testkit.Must(price.Pricer{}.Price(t.Context(), c.Contract, c.Request.Model, price.Method{Engine: engine, MaxPaths: 1 << 13}))(t)
				fmt.Fprintln(sums[record.PriceStage], r.Price)
			}
		}
	}
	hashSmiles(t, sums[record.PriceStage])
	return sums
}

// hashSmiles adds prices under local vol and long-run correlations, from the inputs that the first release to have them stored.
func hashSmiles(t *testing.T, sum hash.Hash) {
	l := testkit.Must(ledger.OpenReadOnly(copyOf(t, testkit.Root("testdata", "releases", "format-2-smiles", "ledger"))))(t)
	defer l.Close()
	testkit.NoError(t, Runner{}.again(t.Context(), testkit.Must(l.Resolve("20260817-1"))(t), func(_ *replayer, run *ledger.Run) error {
		for _, file := range []record.Hash{run.Results[0].Hash, run.Parts.Policies} {
			hashFigures(t, sum, testkit.Must(run.ReadFile(file))(t), func(path string) bool { return !strings.HasPrefix(path, "/trace/terms") })
		}
		return nil
	}))
}

// hashOtherMethods adds the ways to calibrate and to correlate that the run's own settings do not use.
func hashOtherMethods(t *testing.T, sums map[record.Stage]hash.Hash, run *ledger.Run) {
	demand := stages.DemandOf(testkit.Must(stored.Book(run))(t), run.Date)
	for _, other := range []string{
		`{"correlate": {"long_run": {"window": 200, "half_life_days": 30}, "overrides": [{"between": ["ALDER", "BIRCH"], "value": -0.9, "reason": "a test"}]}}`,
		`{"calibrate": {"smile": "flat"}, "correlate": {"method": "window", "window": 60}}`,
		`{"calibrate": {"long_end": {"vol": 0.2, "years": 5}}, "correlate": {"shrinkage": 0.3, "shrink_to": 0.2, "flagged": "keep"}}`,
		`{"calibrate": {"symbols": [{"symbol": "ALDER", "vol_from": "ewma"}, {"symbol": "BIRCH", "vol_from": "local"}, {"symbol": "CEDAR", "exercise": "european"}]}}`,
	} {
		s := testkit.Must(stored.Settings(run))(t)
		s.Calibrate.Symbols = nil
		testkit.NoError(t, json.Unmarshal([]byte(other), &s))
		quotes := testkit.Must(stages.Gatherer{Settings: s, Sources: testkit.Must(stages.StoredSources(run))(t)}.Gather(t.Context(), demand))(t)
		fits, _, err := stages.Calibrate(t.Context(), demand, quotes, s, nil)
		testkit.NoError(t, err)
		hashFigures(t, sums[record.CalibrateStage], testkit.Must(json.Marshal(fits))(t), all)
		hashFigures(t, sums[record.CorrelateStage], testkit.Must(json.Marshal(testkit.Must(stages.Correlate(t.Context(), demand, quotes, s))(t)))(t), all)
	}
	o := testkit.Must(stored.Settings(run))(t).Correlate
	o.Method, o.Repair = correlate.Stated, true
	o.Stated = market.Correlation{Symbols: []string{"A", "B", "C"}, Matrix: [][]float64{{1, 0.9, 0.7}, {0.9, 1, -0.4}, {0.7, -0.4, 1}}}
	repaired := testkit.Must(correlate.Estimate([]market.History{{Symbol: "A"}, {Symbol: "B"}, {Symbol: "C"}}, run.Date, o))(t)
	hashFigures(t, sums[record.CorrelateStage], testkit.Must(json.Marshal(repaired))(t), all)
}

func all(string) bool { return true }

func copyOf(t *testing.T, folder string) string {
	dir := t.TempDir()
	testkit.NoError(t, os.CopyFS(dir, os.DirFS(folder)))
	return dir
}

// hashFigures adds the values of some JSON documents whose path is kept. The wording of a message is no result.
func hashFigures(t *testing.T, sum io.Writer, documents []byte, keep func(path string) bool) {
	var walk func(path string, node any)
	walk = func(path string, node any) {
		switch node := node.(type) {
		case map[string]any:
			for _, key := range slices.Sorted(maps.Keys(node)) {
				if _, isText := node[key].(string); !isText || !slices.Contains([]string{"message", "cause", "error"}, key) {
					walk(path+"/"+key, node[key])
				}
			}
		case []any:
			for _, item := range node {
				walk(path, item)
			}
		default:
			if keep(path) {
				fmt.Fprintln(sum, path, node)
			}
		}
	}
	for decoder := json.NewDecoder(bytes.NewReader(documents)); ; {
		var document any
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return
		}
		testkit.NoError(t, err)
		walk("", document)
	}
}
