package show

import (
	"io"

	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// RatesAndCurrencies prints a calibration's adjusted curves, currencies, rate model and bond funds, where it has any.
func RatesAndCurrencies(w io.Writer, c stored.Calibration) {
	printBeyondShares(w, c, nil)
	if c.RateModel != nil {
		term.Line(w, "The vols here are as quoted, and a run takes the rate's variance out of them.")
	}
}
