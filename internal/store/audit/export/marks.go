package export

import (
	"github.com/pannier-go/pannier/internal/store/audit/marks"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// Marks returns the table of every row of a comparison.
func Marks(c *marks.Comparison) Table {
	const columns = "source id status ours theirs difference allowed stderr quantity their_quantity price their_price currency line note"
	return Table{Name: "marks", columns: columns, rows: func(_ *ledger.Run, row emit) error {
		for r, err := range c.All {
			if err != nil {
				return err
			}
			var line any
			if r.Line > 0 {
				line = r.Line
			}
			err = row(c.Source, r.ID, string(r.Status), Optional(r.Ours), Optional(r.Theirs), Optional(r.Difference), Optional(r.Allowed),
				Optional(r.StdErr), Optional(r.Quantity), Optional(r.TheirQuantity), Optional(r.Price), Optional(r.TheirPrice),
				r.Currency, line, r.Note)
			if err != nil {
				return err
			}
		}
		return nil
	}}
}
