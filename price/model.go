package price

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// ValidateModel refuses a market that was stated wrongly: a figure that is not
// finite or looks like a percentage, a variance that falls with maturity, an asset in a currency
// that the market lacks, or a correlation matrix that no assets could have. A singular matrix is valid.
func ValidateModel(m market.Model) error {
	symbols := make([]string, len(m.Assets))
	for i, a := range m.Assets {
		symbols[i] = a.Symbol
		if a.Symbol == "" {
			return fmt.Errorf("assets: asset %d has no symbol", i+1)
		}
	}
	if err := limit.Symbols.Check(int64(len(symbols))); err != nil {
		return fmt.Errorf("assets: %w", err)
	}
	sorted := slices.Sorted(slices.Values(symbols))
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return fmt.Errorf("assets: %q is repeated: name each once", sorted[i])
		}
	}
	for _, row := range m.Correlation.Symbols {
		if a, _ := m.Asset(row); riskfactor.IsBondFund(a) {
			return fmt.Errorf("correlation: %q is a bond fund, which moves with the rate alone: remove its row", row)
		}
	}
	m, err := m.Select(symbols)
	if err != nil {
		return fmt.Errorf("correlation: %w", err)
	}
	return riskfactor.Check(m, riskfactor.Stated)
}
