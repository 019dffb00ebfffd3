package book

import (
	"slices"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// PairForm is the correlation of two drivers.
type PairForm struct {
	// Between names two of the symbols, the currencies and the word rate.
	Between []string `json:"between" required:"true"`
	// Value is from -1 to 1.
	Value float64 `json:"value" required:"true"`
}

const pairsKey = "correlation_pairs"

// rowsOf names the rows of a request's matrix: first so many shares, then the currencies, and then the rate.
func rowsOf(m market.Model) (rows []string, shares int) {
	for _, a := range m.Assets {
		if a.Duration == nil {
			rows = append(rows, a.Symbol)
		}
	}
	shares = len(rows)
	rows = append(rows, riskfactor.Codes(m)...)
	if m.RateModel != nil {
		rows = append(rows, market.ShortRate)
	}
	return rows, shares
}

func placesOf(rows []string) map[string]int {
	places := make(map[string]int, len(rows))
	for i, name := range rows {
		places[name] = i
	}
	return places
}

// withPairs returns the shares' square matrix with zeros for the other rows, and with the pairs laid over it in order.
func withPairs(ofShares [][]float64, rows []string, pairs []PairForm) [][]float64 {
	if len(rows) == len(ofShares) && len(pairs) == 0 {
		return ofShares
	}
	matrix, places := uniform(len(rows), 0), placesOf(rows)
	for i, row := range ofShares {
		copy(matrix[i], row)
	}
	for _, p := range pairs {
		i, j := places[p.Between[0]], places[p.Between[1]]
		matrix[i][j], matrix[j][i] = p.Value, p.Value
	}
	return matrix
}

// coverShares reports whether the pairs give every correlation among the shares.
func coverShares(pairs []PairForm, shares []string) bool {
	places, stated := placesOf(shares), map[[2]int]bool{}
	for _, p := range pairs {
		i, first := places[p.Between[0]]
		if j, second := places[p.Between[1]]; first && second {
			stated[[2]int{min(i, j), max(i, j)}] = true
		}
	}
	return 2*len(stated) == len(shares)*(len(shares)-1)
}

// readPairs returns those of the pairs that are sound and have their rows in the matrix.
func (r *Request) readPairs(c checker, form MarketForm, stated []PairForm) (pairs []PairForm) {
	rows, _ := rowsOf(r.Model)
	places, seen := placesOf(rows), map[[2]string]int{}
	for i, p := range stated {
		at, before := &c.node.Get(pairsKey).Items[i], c.Faults()
		if len(p.Between) != 2 {
			c.Faultf(at, pairsKey+": between needs two names, as in [ALDER, USD]")
			continue
		}
		a, b := p.Between[0], p.Between[1]
		key := [2]string{min(a, b), max(a, b)}
		switch line, repeated := seen[key]; {
		case a == b:
			c.Faultf(at, pairsKey+": %.60q is paired with itself: name two, or remove the pair", a)
		case repeated:
			c.Faultf(at, pairsKey+": %.60q and %.60q are paired on line %d too: remove one", a, b, line)
		case p.Value < -1 || p.Value > 1:
			c.Faultf(at, pairsKey+": %g is not from -1 to 1: is it a percentage? Write 30%% as 0.3", p.Value)
		}
		seen[key] = at.Line
		hasRows := true
		for _, name := range p.Between {
			if _, ok := places[name]; !ok && c.Faults() == before {
				hasRows = false
				r.explainNoRow(checker{c.Decoder, at}, form, name)
			}
		}
		if hasRows && c.Faults() == before {
			pairs = append(pairs, p)
		}
	}
	return pairs
}

// explainNoRow refuses a name in a pair that has no row, unless it is only that the market leaves its currency or rate model out.
func (r *Request) explainNoRow(c checker, form MarketForm, name string) {
	_, isAsset := r.Model.Asset(name)
	isQuoted := slices.ContainsFunc(r.Model.Assets, func(a market.Asset) bool { return r.Model.Foreign(a.Currency) == name })
	isListed := slices.ContainsFunc(form.Currencies, func(f CurrencyForm) bool { return f.code() == name })
	switch own, _ := market.Major(r.Model.Currency); {
	case isAsset:
		c.Faultf(c.node, pairsKey+": %s is a bond fund, which moves with the rate alone: pair the other with rate, or remove the pair", name)
	case name == own:
		c.Faultf(c.node, pairsKey+": %s is the market's own currency, whose price does not move: name the other currency", name)
	case name == market.ShortRate:
		unused := market.Finding{
			Stage: "correlate", Severity: market.Note, Code: "pair-not-used",
			Message: "the correlations with the rate change nothing, as rates are certain without market.rate_model",
		}
		if !slices.Contains(r.Findings, unused) {
			r.Findings = append(r.Findings, unused)
		}
	case name == "" || !isQuoted && !isListed:
		rows, _ := rowsOf(r.Model)
		c.Faultf(c.node, pairsKey+": %.60q is not an asset, a currency or rate: %s", name, document.Suggest(name, rows))
	}
}

// pairsOf lists the correlations of the rows past the shares that differ from those stated so far. A row that c lacks is 0.
func pairsOf(c market.Correlation, rows []string, shares int, soFar [][]float64) (pairs []PairForm) {
	places := placesOf(c.Symbols)
	for i := shares; i < len(rows); i++ {
		for j := range i {
			a, hasFirst := places[rows[j]]
			b, hasSecond := places[rows[i]]
			if hasFirst && hasSecond && c.Matrix[a][b] != soFar[j][i] {
				pairs = append(pairs, PairForm{Between: []string{rows[j], rows[i]}, Value: c.Matrix[a][b]})
			}
		}
	}
	return pairs
}
