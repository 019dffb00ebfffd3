package starter

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/market"
)

const (
	// Funds is the number of funds in PolicyBook.
	Funds = 20
	// PoliciesFile is where PolicyBook looks for its policies.
	PoliciesFile = "policies.csv"
)

func fundName(i int) string { return fmt.Sprintf("fund-%02d", i+1) }

// PolicyBook returns the book of the plain puts that WritePolicies writes.
func PolicyBook() []byte {
	return fmt.Appendf(fundsYAML(false), "policies: %s\npolicies_written: true\n", PoliciesFile)
}

// fundsYAML starts a book with funds that hold two to six shares and are rebalanced monthly, quarterly or annually.
// With bonds, every fourth has those in place of its first share.
func fundsYAML(withBonds bool) []byte {
	random := rand.New(rand.NewPCG(2026, 20))
	out := []byte("# Synthetic funds and policies.\nfunds:\n")
	for i := range Funds {
		// Weights are dealt out in steps of 5%, so that they sum to 1 as written.
		held := random.Perm(len(shares))[:2+i%5]
		steps := make([]int, len(held))
		for range 20 - len(held) {
			steps[random.IntN(len(held))]++
		}
		weights := make([]string, len(held))
		for j, s := range held {
			symbol := shares[s].symbol
			if withBonds && i%4 == 3 && j == 0 {
				symbol = bondSymbol
			}
			weights[j] = fmt.Sprintf("%s: %.2f", symbol, float64(1+steps[j])/20)
		}
		out = fmt.Appendf(out, "  - name: %s\n    weights: {%s}\n    start: %s\n    rebalance: %s\n    fee: %.3f\n    dividends: %s\n",
			fundName(i), strings.Join(weights, ", "), origin.AddDays(7*random.IntN(50)),
			[]string{"monthly", "quarterly", "annually"}[i%3], 0.005+0.001*float64(random.IntN(13)), []string{"reinvested", "paid-out"}[i%2])
	}
	return out
}

// WritePolicies writes n plain puts on PolicyBook's funds as CSV. They were valued
// on any day of the year before FirstDay, and mature on any day of the 30 years after LastDay.
func WritePolicies(w io.Writer, n int, seed uint64) error {
	random, out := rand.New(rand.NewPCG(seed, 9)), bufio.NewWriter(w)
	days := func(first, last market.Date) []string {
		var texts []string
		for d := first; d <= last; d++ {
			texts = append(texts, d.String())
		}
		return texts
	}
	valued, matures := days(FirstDay.AddMonths(-12), FirstDay-1), days(LastDay+1, LastDay.AddMonths(360))
	if _, err := out.WriteString("id,fund,value,value_date,guarantee,maturity,count\n"); err != nil {
		return err
	}
	for i := range n {
		value, count := 1000+50_000*math.Exp(random.NormFloat64()), "1"
		if random.IntN(10) == 0 {
			count = strconv.FormatFloat(1+20*random.Float64(), 'f', 1, 64)
		}
		if _, err := fmt.Fprintf(out, "P-%07d,%s,%.2f,%s,%.0f,%s,%s\n", i+1, fundName(random.IntN(Funds)), value,
			valued[random.IntN(len(valued))], value*(0.6+0.8*random.Float64()), matures[random.IntN(len(matures))], count); err != nil {
			return err
		}
	}
	return out.Flush()
}
