package show

import (
	"cmp"
	"io"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/price"
)

// fewSymbols is how many symbols' evidence is listed without --verbose.
const fewSymbols = 12

// printModel names a run's model, and says how it reprices the run's own quotes.
func printModel(w io.Writer, model price.Model, smiles []outline.Smile, verbose bool) {
	term.Heading(w, "Model, unless a trade names its own: %s", outline.Describe(model))
	Repricing(w, model, smiles, verbose)
}

// Repricing writes the share of each symbol's quotes that a model prices inside their bid and ask, by moneyness.
// Of many symbols it lists those with the lowest shares, unless all are asked for.
func Repricing(w io.Writer, model price.Model, smiles []outline.Smile, all bool) {
	pooled := outline.Pool(smiles)
	total := pooled.All()
	if total.Quotes == 0 {
		return
	}
	term.Heading(w, "Out-of-the-money quotes that %s prices inside their bid and ask, by standard deviations from the forward:", model)
	headings := []string{"Symbol", "Smile from", ">Quotes", ">All"}
	for _, b := range pooled {
		headings = append(headings, ">"+b.Name)
	}
	cells := func(name, origin string, bands outline.Bands) []string {
		return append([]string{name, origin, display.Count(bands.All().Quotes)}, bands.Shares(model, pooled)...)
	}
	listed := smiles
	if len(smiles) > fewSymbols && !all {
		listed = worstRepriced(model, smiles)
	}
	t := term.NewTable(headings...)
	for _, s := range listed {
		t.Row(cells(s.Symbol, s.Origin(), s.Bands)...)
	}
	if len(smiles) > 1 {
		t.Footer(cells("All", "", pooled)...)
	}
	t.Print(w)
	if len(listed) < len(smiles) {
		term.Line(w, " These have the lowest shares of %s symbols (--verbose lists all).", display.Count(len(smiles)))
	}
	if model != price.LocalVol {
		term.Line(w, " Under local-vol, %s would be inside.", outline.Share(total, price.LocalVol))
	}
}

func worstRepriced(model price.Model, smiles []outline.Smile) []outline.Smile {
	share := func(s outline.Smile) float64 {
		all := s.Bands.All()
		return float64(outline.Inside(all, model)) / float64(all.Quotes)
	}
	quoted := slices.DeleteFunc(slices.Clone(smiles), func(s outline.Smile) bool { return s.Bands.All().Quotes == 0 })
	slices.SortStableFunc(quoted, func(a, b outline.Smile) int { return cmp.Compare(share(a), share(b)) })
	return quoted[:min(len(quoted), fewSymbols)]
}

// Skew writes a skew as vols are written, or nothing for a symbol without a smile.
func Skew(skew *float64) string {
	if skew == nil {
		return ""
	}
	return display.Percent(*skew, 2)
}
