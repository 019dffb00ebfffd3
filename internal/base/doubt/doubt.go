// Package doubt names the findings that stay open from run to run.
package doubt

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/pannier-go/pannier/market"
)

// idBytes gives ids of eight digits: short enough to type, and unlikely to meet among a ledger's few thousand.
const idBytes = 4

// Raise returns f as an open doubt about the given day and figures. The same evidence gives
// the same id on every run, so an acknowledgement lasts, and covers no other slip.
func Raise(f market.Finding, day market.Date, figures ...float64) market.Finding {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %s %.6g", f.Code, f.Symbol, f.Contract, day, figures))
	f.Severity, f.Doubt = market.Warning, hex.EncodeToString(sum[:idBytes])
	return f
}
