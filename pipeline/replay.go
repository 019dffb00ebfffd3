package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/pannier-go/pannier/internal/base/whole"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/bundle"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// Replayed says whether a stored run came out the same again.
type Replayed struct {
	Run string `json:"run"`
	// Exact is set on the run's own build and kind of CPU, where every bit must match.
	// Elsewhere, Tolerance says in words how close the figures must be.
	Exact     bool   `json:"exact"`
	Tolerance string `json:"tolerance,omitempty"`
	// Stage is the first with a difference that no revision explains, and Difference says how. Both are empty if there is none.
	Stage      string `json:"stage,omitempty"`
	Difference string `json:"difference,omitempty"`
	// Stages reports each stage. Its Outcome is "identical", "within-tolerance", "revised", "differs" or "not-run".
	// Its Revision names what changed the method, and its Change is what that does to the book's value.
	Stages replay.Reports `json:"stages"`
}

// Replay computes each stage of a stored run again from that stage's stored inputs,
// offline, and compares. The run is named by its id, "latest", a date
// or the path of a bundle. Of the Runner's settings it uses only the ledger and
// the workers, and it changes no ledger.
func (r Runner) Replay(ctx context.Context, name string) (Replayed, error) {
	if bundle.Is(name) {
		b, err := bundle.Open(name)
		if err != nil {
			return Replayed{}, err
		}
		defer b.Close()
		return r.replay(ctx, b.Run)
	}
	l, err := ledger.OpenReadOnly(r.Settings.Ledger)
	if err != nil {
		return Replayed{}, err
	}
	defer l.Close()
	old, err := l.Resolve(name)
	if err != nil {
		return Replayed{}, err
	}
	return r.replay(ctx, old)
}

func (r Runner) replay(ctx context.Context, old *ledger.Run) (out Replayed, err error) {
	err = r.again(ctx, old, func(p *replayer, again *ledger.Run) error {
		out, err = p.compare(ctx, again)
		return err
	})
	return out, err
}

// again records old's stages afresh, like any other run but in a ledger that is thrown away once use returns.
func (r Runner) again(ctx context.Context, old *ledger.Run, use func(p *replayer, again *ledger.Run) error) error {
	if err := replayable(old); err != nil {
		return err
	}
	s, err := stored.Settings(old)
	if err != nil {
		return err
	}
	if s.Ledger, err = os.MkdirTemp("", "pannier-replay-"); err != nil {
		return err
	}
	defer whole.Unfinished(s.Ledger)()
	defer os.RemoveAll(s.Ledger)
	s.Workers, s.KeepProgram = r.Settings.Workers, false
	r.Settings = s
	p := &replayer{job: job{Runner: r}, old: old, failures: map[record.Stage]error{}}
	if err := errors.Join(p.takeInputs(old), p.takeBook(old)); err != nil {
		return err
	}
	_, err = r.locked(ctx, func(l *ledger.Ledger) (Outcome, error) {
		// A stage's failure is an outcome to compare.
		outcome, err := p.record(ctx, l, p.compute)
		if outcome.ID == "" || ctx.Err() != nil || err != nil && !errors.Is(err, errNoPrices) {
			return outcome, err
		}
		again, err := l.Resolve(outcome.ID)
		if err != nil {
			return outcome, err
		}
		return outcome, use(p, again)
	})
	return err
}

func replayable(old *ledger.Run) error {
	if !old.Good() && old.Status != record.Failed || !replay.Reached(old, record.CalibrateStage) {
		return fmt.Errorf("run %s is %s, and has no outcome to compare: \"pannier run --rerun\" can use its inputs", old.ID, old.Status)
	}
	for _, c := range old.Contents() {
		if err := old.Check(c.Hash); err != nil {
			return fmt.Errorf("run %s, %s: %w", old.ID, c.What, err)
		}
	}
	return nil
}
