package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

// Options say what to compare. Each zero field means a default.
type Options struct {
	Lab
	// Every combination of these is compared. With all four empty, each sequence and each reduction is.
	Sequences      []qmc.Sequence
	Randomizations []qmc.Randomization
	Reductions     []price.Reduction
	Constructions  []price.Construction
	// Points lists the sizes of one randomisation. By default they double for as long as the study stays short.
	Points []int64
	// Dimensions lists those to resize the trades to. An empty list that is not nil means none.
	Dimensions []int
	// Pair holds two coordinates, counting from 1.
	Pair []int
	// References holds a price for each trade.
	References []float64
	// Progress, if set, hears of each measurement.
	Progress func(what string, done, total int64)
}

const (
	leastPoints = 2 * price.Replicates
	mostPoints  = 1 << 24
	mostTrials  = 10_000
	pairPoints  = 1024
)

// validate refuses options that have no meaning for so many trades. The error starts with the flag.
func (o Options) validate(trades int) error {
	if o.References != nil && len(o.References) != trades {
		return fmt.Errorf("reference: %d prices for %d trades: give one for each trade, in the request's order", len(o.References), trades)
	}
	if o.Pair != nil && (len(o.Pair) != 2 || o.Pair[0] == o.Pair[1]) {
		return fmt.Errorf("pair: %v is not two different coordinates: write them as 1,2", o.Pair)
	}
	return cmp.Or(
		within("points", leastPoints, mostPoints, o.Points...),
		within("trials", 0, mostTrials, o.Trials),
		within("dimensions", 1, int(limit.Assets.Max), o.Dimensions...),
		within("pair", 1, qmc.MaxDims, o.Pair...),
		within("reference", 0, 1e15, o.References...),
	)
}

func within[T int | int64 | float64](key string, least, most T, values ...T) error {
	for _, v := range values {
		if v < least || v > most || math.IsNaN(float64(v)) {
			return fmt.Errorf("%s: %v is out of range: use %v to %v", key, v, least, most)
		}
	}
	return nil
}

// filled returns o with its defaults, for so many methods on the cases.
func (o Options) filled(cases []Case, methods int) Options {
	// Several trades give the independent errors that one gets from several trials.
	o.Trials = cmp.Or(o.Trials, max(1, 4/len(cases)))
	if len(o.Points) == 0 {
		for n, most := int64(leastPoints), o.affordable(cases, 2*methods); n <= most; n *= 2 {
			o.Points = append(o.Points, n)
		}
	}
	if o.Dimensions == nil {
		o.Dimensions = []int{4, 16, 64}
	}
	if o.Pair == nil {
		o.Pair = []int{1, 2}
	}
	o.Points, o.Dimensions = slices.Compact(slices.Sorted(slices.Values(o.Points))), slices.Sorted(slices.Values(o.Dimensions))
	return o
}

// affordable returns the power of two of points at which so many measurements take a second or two.
// It counts draws, so that the errors of a study never depend on the clock.
func (o Options) affordable(cases []Case, measurements int) int64 {
	const draws, overhead = 3e8, 4
	each := 0
	for _, c := range cases {
		each += (Dimension(c.Contract) + overhead) * measurements * o.Trials * price.Replicates
	}
	return 1 << int(min(max(math.Log2(draws/float64(each)), 7), 14))
}
