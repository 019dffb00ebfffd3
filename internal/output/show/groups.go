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
	ifAny := func(n int) string {
		if n == 0 {
			return ""
		}
		return display.Count(n)
	}
	for _, group := range groups {
		value, stdErr := display.Money(group.Price), display.Error(group.StdErr)
		if group.Priced == 0 {
			value, stdErr = "no price", ""
		}
		g.row(GroupName(group.Tags), value, stdErr, display.Count(group.Priced), ifAny(group.Unpriced), ifAny(group.Stale))
	}
	return g
}
