package fetch

import (
	"fmt"

	"github.com/pannier-go/pannier/fetch/internal/parse"
	"github.com/pannier-go/pannier/market"
)

// priceUnit returns the unit in which a symbol's prices are kept, and what to divide them by, given the currency that their source states.
// That is the unit under which market.currencies lists the symbol, or else the major unit of the stated currency.
func (o Options) priceUnit(symbol, stated string, found *parse.Findings) (unit string, per float64, err error) {
	code, per := parse.MajorUnit(stated)
	listed := o.QuotedIn(symbol)
	major, amount := market.Major(listed)
	switch {
	case listed == "":
	case code == "" || code == major && amount != 1 && per != 1:
		return listed, 1, nil
	case code != major || amount != 1:
		return "", 0, fmt.Errorf("the prices of %s are in %.20s, and market.currencies lists it under %s: correct the one that is wrong",
			symbol, stated, listed)
	}
	if per != 1 {
		found.Add(market.Note, "minor-units", "prices in %s were divided by %v to give %s", stated, per, code)
	}
	return code, per, nil
}
