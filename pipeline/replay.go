package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"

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
	// Stage is the first that differs, and Difference says how. Both are empty if all agree.
	Stage      string `json:"stage,omitempty"`
	Difference string `json:"difference,omitempty"`
}

// Replay computes every stage of a stored run again from its stored inputs and
// settings, offline, and compares. The run is named by its id, "latest", a date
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

func (r Runner) replay(ctx context.Context, old *ledger.Run) (Replayed, error) {
	if !old.Good() && old.Status != record.Failed {
		return Replayed{}, fmt.Errorf("run %s is %s, so it has no outcome to compare: \"pannier run --rerun\" can use its inputs", old.ID, old.Status)
	}
	for _, c := range old.Contents() {
		if err := old.Check(c.Hash); err != nil {
			return Replayed{}, fmt.Errorf("run %s, %s: %w", old.ID, c.What, err)
		}
	}
	s, err := stored.Settings(old)
	if err != nil {
		return Replayed{}, err
	}
	// The second run is recorded like any other, in a ledger that is then thrown away.
	if s.Ledger, err = os.MkdirTemp("", "pannier-replay-"); err != nil {
		return Replayed{}, err
	}
	defer os.RemoveAll(s.Ledger)
	s.Workers = r.Settings.Workers
	r.Settings = s
	j := &job{Runner: r}
	if err := errors.Join(j.takeInputs(old), j.takeBook(old)); err != nil {
		return Replayed{}, err
	}
	out := Replayed{Run: old.ID}
	_, err = r.locked(ctx, func(l *ledger.Ledger) (Outcome, error) {
		// A failure that was recorded is an outcome to compare.
		outcome, err := j.record(ctx, l)
		if outcome.ID == "" || ctx.Err() != nil {
			return outcome, err
		}
		again, err := l.Resolve(outcome.ID)
		if err != nil {
			return outcome, err
		}
		if out.Exact = replay.Exact(old.Run, again.Run); !out.Exact {
			out.Tolerance = replay.Tolerance
		}
		out.Stage, out.Difference, err = replay.Compare(old, again, out.Exact)
		return outcome, err
	})
	return out, err
}
