package assumption

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// A block is some pairs that move together. The sign of a currency's or the rate's correlations is a convention,
// so each kind has a block of its own.
type block string

const (
	ofShares       block = "correlations between shares"
	withCurrencies block = "correlations with currencies"
	withRate       block = "correlations with the rate"
	// noBlock has the pairs of something that does not move, such as cash.
	noBlock block = ""
)

// blockOf returns the block of a row's pairs with a share.
func (r Run) blockOf(name string) block {
	if a, ok := r.Model.Asset(name); ok && riskfactor.IsEquity(a) {
		return ofShares
	}
	if m := r.Model.RateModel; name == market.ShortRate && m != nil && m.Vol > 0 {
		return withRate
	}
	if slices.ContainsFunc(r.Model.Currencies, func(c market.Currency) bool { return c.Code == name && c.Vol.Vol(1) >= returns.PeggedVol }) {
		return withCurrencies
	}
	return noBlock
}

// pairs lists a block's entries under the diagonal.
func (r Run) pairs(b block) (pairs [][2]int) {
	var blocks []block
	for i, name := range r.Matrix.Symbols {
		blocks = append(blocks, r.blockOf(name))
		for j, other := range blocks[:i] {
			for _, first := range []block{noBlock, withRate, withCurrencies, ofShares} {
				if blocks[i] == first || other == first {
					if first == b {
						pairs = append(pairs, [2]int{i, j})
					}
					break
				}
			}
		}
	}
	return pairs
}

// correlationErrors moves all of a block's pairs at once, today's and the long run's each by their own errors.
func correlationErrors(b block) func(Run, options.Assumptions) Input {
	return func(r Run, sizes options.Assumptions) Input {
		pairs := r.pairs(b)
		if len(pairs) == 0 {
			return Input{}
		}
		// An entry that was stated or assumed has no sampling error.
		var estimated, stated bool
		moved := func(matrix, errors [][]float64, sign float64) [][]float64 {
			matrix = slices.Clone(matrix)
			for i := range matrix {
				matrix[i] = slices.Clone(matrix[i])
			}
			for _, p := range pairs {
				i, j, by := p[0], p[1], *sizes.StatedCorrelation
				if errors != nil && errors[i][j] > 0 {
					by, estimated = *sizes.CorrelationErrors*errors[i][j], true
				} else {
					stated = true
				}
				matrix[i][j] = min(max(matrix[i][j]+sign*by, -1), 1)
				matrix[j][i] = matrix[i][j]
			}
			return matrix
		}
		in := Input{Name: string(b)}.bothWays(1, "lower", "higher", func(sign float64) Case {
			c := market.Correlation{Symbols: r.Matrix.Symbols, Matrix: moved(r.Matrix.Matrix, r.Matrix.StdErr, sign)}
			if long := r.Matrix.LongRun; long != nil {
				var errors [][]float64
				if e := r.Matrix.LongRunEvidence; e != nil {
					errors = e.StdErr
				}
				c.LongRun = &market.LongRun{Matrix: moved(long.Matrix, errors, sign), HalfLifeDays: long.HalfLifeDays}
			}
			return Case{Changes: stating(c, r.Settings.Correlate)}
		})
		return in.sizedBy(sizes, estimated, stated)
	}
}

func (in Input) sizedBy(sizes options.Assumptions, estimated, stated bool) Input {
	var texts, keys []string
	total := 0.0
	if n := *sizes.CorrelationErrors; estimated {
		text := fmt.Sprintf("±%g sampling errors", n)
		if n == 1 {
			text = strings.TrimSuffix(text, "s")
		}
		texts, keys, total = append(texts, text), append(keys, "assumptions.correlation_errors"), total+n
	}
	if by := *sizes.StatedCorrelation; stated {
		texts = append(texts, fmt.Sprintf("±%g where stated or assumed", by))
		keys, total = append(keys, "assumptions.stated_correlation"), total+by
	}
	in.Size, in.Setting = strings.Join(texts, "; "), strings.Join(keys, ", ")
	if total == 0 {
		in.Cases = nil
	}
	return in
}

// stating returns the changes that put a matrix in place of whatever the options give.
func stating(c market.Correlation, o correlate.Options) []Change {
	changes := []Change{set("correlate.method", correlate.Stated), set("correlate.stated", c), set("correlate.repair", true)}
	remove := func(isSet bool, key, none string) {
		if isSet {
			changes = append(changes, Change{"correlate." + key, []byte(none)})
		}
	}
	remove(o.LongRun != nil, "long_run", "null")
	remove(o.Shrinkage != 0, "shrinkage", "0")
	remove(o.LeadLag != "", "lead_lag", `"none"`)
	remove(len(o.Pairs) > 0, "pairs", "[]")
	remove(len(o.Overrides) > 0, "overrides", "[]")
	return changes
}

// correlationWindow changes the window of the long run if there is one, since that is what long contracts feel, and else today's.
func correlationWindow(r Run, sizes options.Assumptions) Input {
	o := r.Settings.Correlate
	read := slices.DeleteFunc(slices.Clone(r.Matrix.Series), func(s correlate.Series) bool { return s.Returns == 0 })
	if len(read) < 2 || !o.ReadsCloses() {
		return Input{}
	}
	in := Input{Name: "correlations' window", Setting: "assumptions.windows"}
	var tried []string
	for _, n := range slices.Compact(slices.Sorted(slices.Values(*sizes.Windows))) {
		c := Case{Name: display.Count(n) + " returns", Changes: []Change{set("correlate.method", correlate.Window), set("correlate.window", n)}}
		if o.LongRun != nil {
			c.Changes = []Change{set("correlate.long_run.window", n)}
		}
		in.Cases, tried = append(in.Cases, c), append(tried, display.Count(n))
	}
	own := fmt.Sprintf("a lambda of %g", o.Lambda)
	switch {
	case o.LongRun != nil:
		own = "the long run's " + display.Count(o.LongRun.Window)
	case o.Method == correlate.Window:
		own = display.Count(o.Window)
	}
	in.Size = fmt.Sprintf("%s returns, in place of %s", strings.Join(tried, ", "), own)
	shortest := slices.MinFunc(read, func(a, b correlate.Series) int { return a.Returns - b.Returns })
	if len(tried) > 0 && shortest.Returns < slices.Max(*sizes.Windows) {
		in.Caveat = fmt.Sprintf("a longer window takes only the returns that the run read, which for %s are %s",
			shortest.Symbol, display.Count(shortest.Returns))
	}
	return in
}
