//go:build unix

package main

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"time"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
)

// bookPaths is the number of paths of each contract where the contracts or the steps grow.
const bookPaths = 1 << 12

// A growth gives a subject's base load with one of its parts multiplied, and that part's size.
type growth func(base load, times int) (l load, size int)

func morePaths(b load, times int) (load, int) {
	return load{1, b.paths * times, 0}, b.paths * times
}

func moreSteps(b load, times int) (load, int) {
	return load{1, bookPaths, b.steps * times}, b.steps * times
}

func moreContracts(b load, times int) (load, int) {
	return load{b.contracts * times, bookPaths, 0}, b.contracts * times
}

// bySubject makes a table with a row for each subject.
func bySubject(cells func(subject) ([]string, error), headings ...string) (*page.Table, error) {
	all, err := subjects()
	if err != nil {
		return nil, err
	}
	table := page.NewTable(append([]string{"Contract"}, headings...)...)
	for _, s := range all {
		fmt.Fprintln(os.Stderr, "timing", s.name)
		row, err := cells(s)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		table.Row(append([]string{s.name}, row...)...)
	}
	return table, nil
}

func cores() (*page.Table, error) {
	return bySubject(func(s subject) (row []string, _ error) {
		for _, grow := range []growth{morePaths, moreContracts} {
			size, gain, err := s.gain(grow)
			if err != nil {
				return nil, err
			}
			row = append(row, display.Count(size), page.Digits(gain, 3))
		}
		return row, nil
	}, ">Paths of one contract", ">Gain", ">Contracts of a book", ">Gain")
}

// gain doubles the work until it takes one core a span, and returns its size and the time of one core over that of two.
func (s subject) gain(grow growth) (size int, gain float64, err error) {
	defer runtime.GOMAXPROCS(1)
	var l load
	elapsed := func(workers int) (float64, error) {
		runtime.GOMAXPROCS(workers)
		start := time.Now()
		err := s.value(l, workers)
		return time.Since(start).Seconds(), err
	}
	best := [2]float64{0, math.Inf(1)}
	for times := 2; best[0] < span; times *= 2 {
		l, size = grow(s.base, times)
		if best[0], err = elapsed(1); err != nil {
			return 0, 0, err
		}
	}
	// The two take turns and each keeps its best, since a virtual machine's speed drifts.
	for _, workers := range []int{2, 1, 2, 1, 2} {
		took, err := elapsed(workers)
		if err != nil {
			return 0, 0, err
		}
		best[workers-1] = min(best[workers-1], took)
	}
	return size, best[0] / best[1], nil
}

func tenfold() (*page.Table, error) {
	return bySubject(func(s subject) (row []string, _ error) {
		for _, grow := range []growth{morePaths, moreSteps, moreContracts} {
			_, from := grow(s.base, 1)
			if from == 0 {
				row = append(row, "", "")
				continue
			}
			ratio, err := s.tenfold(grow)
			if err != nil {
				return nil, err
			}
			row = append(row, display.Count(from), page.Digits(ratio, 3))
		}
		return row, nil
	}, ">Paths, from", ">Growth", ">Fixings or periods, from", ">Growth", ">Contracts, from", ">Growth")
}

// tenfold returns the processor time of ten times the work over that of the work. The two take turns, and each keeps its best.
func (s subject) tenfold(grow growth) (float64, error) {
	best := [2]float64{math.Inf(1), math.Inf(1)}
	for began := processorTime(); processorTime()-began < 3*span; {
		for i, turn := range []struct{ times, runs int }{{1, 5}, {10, 1}} {
			l, _ := grow(s.base, turn.times)
			start := processorTime()
			for range turn.runs {
				if err := s.value(l, 1); err != nil {
					return 0, err
				}
			}
			best[i] = min(best[i], (processorTime()-start)/float64(turn.runs))
		}
	}
	return best[1] / best[0], nil
}

// memory counts every byte that a price allocates, which bounds what it holds at once.
func memory() (*page.Table, error) {
	return bySubject(func(s subject) (row []string, _ error) {
		for _, paths := range []int{1 << 14, 1 << 16, 1 << 18} {
			// Two collections empty the pools of buffers.
			runtime.GC()
			runtime.GC()
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			if err := s.value(load{1, paths, 0}, 1); err != nil {
				return nil, err
			}
			runtime.ReadMemStats(&after)
			row = append(row, display.Fixed(float64(after.TotalAlloc-before.TotalAlloc)/1000, 0)+" kB")
		}
		return row, nil
	}, ">16,384 paths", ">65,536 paths", ">262,144 paths")
}
