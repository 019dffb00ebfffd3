package diff

import (
	"cmp"
	"context"
	"hash/crc32"
	"iter"
	"maps"
	"slices"
)

// maxWaiting is how many results may wait in memory for their match in the other run.
var maxWaiting = 1 << 20

// A pairing matches the items of two runs by id. A repeated id pairs first with first.
type pairing[T any] struct {
	from, to iter.Seq2[identified[T], error]
	// mostWaiting bounds the ids that wait for a match.
	mostWaiting int
	// begin forgets the pairs so far. pair takes the next, with nil for the run that does not hold it.
	begin func()
	pair  func(id string, from, to *T)
}

type identified[T any] struct {
	id   string
	item *T
}

// identify returns a sequence as a pairing takes it.
func identify[S, T any](all iter.Seq2[S, error], as func(S) (string, *T)) iter.Seq2[identified[T], error] {
	return func(yield func(identified[T], error) bool) {
		for s, err := range all {
			id, item := as(s)
			if !yield(identified[T]{id, item}, err) {
				return
			}
		}
	}
}

// run reads both runs in step, so that books in much the same order need almost
// no memory. If too many ids wait, it starts again and takes a share of them in each pass.
func (p pairing[T]) run(ctx context.Context) error {
	for passes := uint32(1); ; passes *= 4 {
		p.begin()
		fits := true
		for pass := uint32(0); pass < passes && fits; pass++ {
			var err error
			fits, err = p.pass(ctx, func(id string) bool { return passes == 1 || crc32.ChecksumIEEE([]byte(id))%passes == pass })
			if err != nil {
				return err
			}
		}
		if fits {
			return nil
		}
	}
}

// A half is an item of one run, with nil for the other's.
type half[T any] struct{ from, to *T }

// pass pairs the items whose ids are taken, and reports whether they fitted in memory.
func (p pairing[T]) pass(ctx context.Context, taken func(id string) bool) (fits bool, err error) {
	waiting := map[string][]half[T]{}
	match := func(id string, h half[T]) {
		queue := waiting[id]
		if len(queue) == 0 || (queue[0].from == nil) == (h.from == nil) {
			waiting[id] = append(queue, h)
			return
		}
		p.pair(id, cmp.Or(h.from, queue[0].from), cmp.Or(h.to, queue[0].to))
		waiting[id] = queue[1:]
		if len(queue) == 1 {
			delete(waiting, id)
		}
	}
	nextFrom, stopFrom := iter.Pull2(p.from)
	defer stopFrom()
	nextTo, stopTo := iter.Pull2(p.to)
	defer stopTo()
	for len(waiting) <= p.mostWaiting {
		a, errFrom, moreFrom := nextFrom()
		b, errTo, moreTo := nextTo()
		if err := cmp.Or(errFrom, errTo, ctx.Err()); err != nil {
			return false, err
		}
		if moreFrom && taken(a.id) {
			match(a.id, half[T]{from: a.item})
		}
		if moreTo && taken(b.id) {
			match(b.id, half[T]{to: b.item})
		}
		if !moreFrom && !moreTo {
			for _, id := range slices.Sorted(maps.Keys(waiting)) {
				for _, h := range waiting[id] {
					p.pair(id, h.from, h.to)
				}
			}
			return true, nil
		}
	}
	return false, nil
}
