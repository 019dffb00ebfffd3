package show

import (
	"cmp"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/store/record"
)

const untagged = "(untagged)"

// GroupName names the group that has these tags.
func GroupName(tags record.Tags) string { return cmp.Or(tags.String(), untagged) }

// Groups lays out the totals by some tags, with a row for each group.
func Groups(keys []string, groups []record.Group) Grid {
	g := newGrid("By "+strings.Join(keys, " and "), "Group", ">Value", ">Std error", ">Priced", ">No price", ">Stale")
	for _, group := range groups {
		value, stdErr := display.Money(group.Price), display.Error(group.StdErr)
		if group.Priced == 0 {
			value, stdErr = "no price", ""
		}
		g.row(GroupName(group.Tags), value, stdErr, display.Count(group.Priced), countIfAny(group.Unpriced), countIfAny(group.Stale))
	}
	return g
}

// Currencies lays out a total by the currency that its contracts pay in. It has no rows if all pay in the run's.
func Currencies(total record.Total) Grid {
	g := newGrid("By currency", "Currency", ">Value", ">Std error", ">Priced", ">Exchange rate", ">Part of the total")
	for _, c := range total.Currencies {
		g.row(c.Currency, display.Money(c.Price), display.Error(c.StdErr), display.Count(c.Priced),
			display.ExchangeRate(c.ExchangeRate), display.Money(c.Price*c.ExchangeRate))
	}
	return g
}
