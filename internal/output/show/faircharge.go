package show

import (
	"io"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/value/faircharge"
)

// FairCharges writes each fair charge beside the present one, with the claims and the charges that it balances.
func FairCharges(w io.Writer, r faircharge.Report, verbose bool) {
	if r.Run != "" {
		term.Line(w, "Run %s for %s", r.Run, r.Date)
	} else {
		term.Line(w, "Request for %s", r.Date)
	}
	term.Line(w, "Charges are in basis points of the account a year. The amounts are present values at the fair charge.")
	inBasisPoints := func(charge float64) string { return display.Fixed(charge/faircharge.BasisPoint, 2) }
	t := term.NewTable("Of", ">Rows", ">No price", ">Present", ">Fair", ">Std error", ">95% interval", ">Claims", ">Charges", ">Paths")
	t = t.WithoutEmptyColumns()
	for _, one := range r.Results {
		cells := []string{one.Name(), display.Count(one.Priced), countIfAny(one.Unpriced), inBasisPoints(one.PresentCharge)}
		if f := one.Fair; f != nil {
			t.Row(append(cells, inBasisPoints(f.Charge), display.Error(new(f.StdErr/faircharge.BasisPoint)),
				inBasisPoints(f.Interval[0])+" to "+inBasisPoints(f.Interval[1]),
				display.Money(life.Claims(f.Parts)), display.Money(f.Parts.Charges), display.Count(one.Paths))...)
		} else {
			t.Row(append(cells, "none", "", "", "", "", "")...)
		}
	}
	t.Print(w)
	if r.Unplaced > 0 {
		term.Line(w, "Rows left out that failed and name none of the book's types: %s", display.Count(r.Unplaced))
	}
	term.Findings(w, r.Findings, verbose)
}
