//go:build unix

package main

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/reference"
)

// leastSize returns the first of next's doubling trials from which all are near, up to the size through or, if that is 0,
// up to the next trial. It returns the zero trial if there is none within limit seconds.
func leastSize(next func() (trial, error), near func(price float64) bool, through int, limit float64) (first trial, _ error) {
	for {
		t, err := next()
		if err != nil {
			return trial{}, err
		}
		switch {
		case !near(t.price):
			first = trial{}
		case first.size == 0:
			first = t
		}
		switch {
		case first.size == 0 && t.seconds > limit, first.seconds > limit:
			return trial{}, nil
		case t.size == through, through == 0 && first.size != 0 && first.size < t.size:
			return first, nil
		}
	}
}

// quickest returns the candidate that reaches r's error soonest, at its least size, or the zero setting if none does.
// A candidate's own size is that through which it must stay within the error.
func (r race) quickest(c reference.Case) (setting, error) {
	var best trial
	limit := r.limit
	for _, s := range r.candidates(c) {
		var t trial
		err := s.doubling(c, func(next func() (trial, error)) (err error) {
			t, err = leastSize(next, func(price float64) bool { return trueError(c, price) <= r.tolerance }, s.size, limit)
			return err
		})
		if err == nil && t.size != 0 && t.seconds < span {
			t, err = t.time(c)
		}
		if err != nil {
			return setting{}, err
		}
		if t.size == 0 {
			continue
		}
		fmt.Fprintf(os.Stderr, "%s: %v (variant %d) in %.3g s\n", c.File, t.setting, t.variant, t.seconds)
		if best.size == 0 || t.seconds < best.seconds {
			// Another candidate matters only if it can be quicker. The margin is for noise and for a cold start.
			best, limit = t, 1.5*t.seconds+0.01
		}
	}
	return best.setting, nil
}

// settingFor returns what the last search found for c, after a new search if the flag asks for one.
func (r race) settingFor(c reference.Case) (s setting, err error) {
	if *search {
		if s, err = r.quickest(c); err != nil {
			return s, err
		}
	}
	file := testkit.Root("bench", "quantlib", "settings.txt")
	text, err := os.ReadFile(file)
	if err != nil {
		return s, err
	}
	lines := map[string]string{}
	for line := range strings.Lines(string(text)) {
		key, _, _ := strings.Cut(line, " ")
		lines[key] = line
	}
	key := r.name + ":" + c.File
	if *search {
		lines[key] = fmt.Sprintln(key, cmp.Or(s.engine, "none"), s.variant, s.effort, s.size)
		return s, os.WriteFile(file, []byte(strings.Join(slices.Sorted(maps.Values(lines)), "")), 0o644)
	}
	if _, err := fmt.Sscanln(lines[key], new(string), &s.engine, &s.variant, &s.effort, &s.size); err != nil {
		return s, fmt.Errorf("%s has no setting for %s: run with SEARCH=1", file, key)
	}
	return s, nil
}
