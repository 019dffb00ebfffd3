package ledger

import (
	"context"
	"errors"
	"iter"

	"github.com/pannier-go/pannier/internal/store/record"
)

// Runs reads the runs that a filter selects, in the order of [Ledger.List]. It passes over a damaged one, which Verify names.
func (l *Ledger) Runs(ctx context.Context, f Filter) iter.Seq2[*Run, error] {
	return func(yield func(*Run, error) bool) {
		all, _, err := l.List(f)
		if err != nil {
			yield(nil, err)
			return
		}
		for _, s := range all {
			if err := ctx.Err(); err != nil {
				yield(nil, err)
				return
			}
			run, err := l.read(s)
			if !errors.Is(err, ErrDamaged) && !yield(run, err) {
				return
			}
		}
	}
}

// ListInFull is List with each run's doubts and control totals, for which it reads the page's manifests.
// A damaged manifest leaves them empty, so that the run is still listed.
func (l *Ledger) ListInFull(ctx context.Context, f Filter) (page []Summary, total int, err error) {
	if page, total, err = l.List(f); err != nil {
		return nil, 0, err
	}
	err = l.Progress.each(ctx, "reading runs", len(page), func(i int) error {
		var m struct {
			Doubts   []record.Doubt   `json:"doubts"`
			Controls []record.Control `json:"controls"`
		}
		if err := l.Files().ReadJSON(page[i].manifest, &m); err != nil && !errors.Is(err, ErrDamaged) {
			return l.explain(err)
		}
		page[i].Controls = m.Controls
		for _, d := range m.Doubts {
			page[i].DoubtIDs = append(page[i].DoubtIDs, d.ID)
		}
		return nil
	})
	return page, total, err
}

// RowsRead counts the rows of the run's sheets that became contracts.
func (s Summary) RowsRead() (n int) {
	for _, c := range s.Controls {
		n += c.Read
	}
	return n
}
