package fetch

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/occ"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

func parseRight(text string) (market.Right, bool) {
	switch table.Fold(text) {
	case "c", "call", "calls", "ce", "calloption", "kauf", "kaufoption":
		return market.Call, true
	case "p", "put", "puts", "pe", "putoption", "verkauf", "verkaufsoption":
		return market.Put, true
	}
	return "", false
}

// contractName is one vendor's way to name a contract. Its pattern has the groups root, expiry, right and strike.
type contractName struct {
	pattern *regexp.Regexp
	expiry  string // a layout of package time
}

var contractNames = []contractName{
	// Barchart: AAPL|20261120|85.00C, with a W before the right of a weekly.
	{regexp.MustCompile(`^\$?(?P<root>[A-Z0-9.]+)\|(?P<expiry>\d{8})\|(?P<strike>[\d,.]+)(?P<weekly>W?)(?P<right>[CP])$`), "20060102"},
	// Bloomberg: AAPL US 11/20/26 C85 Equity.
	{regexp.MustCompile(`^(?P<root>\S+)(?: [A-Z]{2})? (?P<expiry>[\d/]{6,8}) (?P<right>[CP])(?P<strike>[\d.]+)(?: \w+)?$`), "1/2/06"},
	// Schwab: AAPL 11/20/2026 85.00 C.
	{regexp.MustCompile(`^(?P<root>\S+) (?P<expiry>[\d/]{8,10}) (?P<strike>[\d.]+) (?P<right>[CP])$`), "1/2/2006"},
}

// partName matches names whose strike or date may be in either of two forms, so that only the root can be trusted:
// OptionMetrics' AAPL 261120C85000, and TD Ameritrade's AAPL_112026C85.
var partName = regexp.MustCompile(`^([A-Z][A-Z0-9.]*?)[ _]*\d{6}[CP][\d.]+$`)

// parseContract reads what a contract's name gives: all its terms and an OCC symbol, or else its root.
func parseContract(name string) (market.Quote, bool) {
	const shortest = len("F261120C5")
	if len(name) < shortest {
		return market.Quote{}, false
	}
	if q, ok := occ.Parse(name); ok {
		return q, true
	}
	name = strings.ToUpper(name)
	for _, form := range contractNames {
		if q, ok := form.parse(name); ok {
			return q, true
		}
	}
	if m := partName.FindStringSubmatch(name); m != nil {
		return market.Quote{Root: m[1]}, true
	}
	return market.Quote{}, false
}

func (f contractName) parse(name string) (market.Quote, bool) {
	m := f.pattern.FindStringSubmatch(name)
	if m == nil {
		return market.Quote{}, false
	}
	group := func(name string) string {
		if i := f.pattern.SubexpIndex(name); i >= 0 {
			return m[i]
		}
		return ""
	}
	expiry, err := time.Parse(f.expiry, group("expiry"))
	strike, ok := table.ParseNumber(group("strike"))
	if err != nil || !ok {
		return market.Quote{}, false
	}
	root := group("root")
	if rootOf(root+group("weekly"), root) { // only an index's weeklies have a root of their own
		root += group("weekly")
	}
	right, _ := parseRight(group("right"))
	contract := fmt.Sprintf("%s%s%s%08.0f", root, expiry.Format("060102"), group("right"), 1000*strike)
	return market.Quote{Contract: contract, Root: root, Expiry: market.DateOf(expiry), Right: right, Strike: strike}, true
}
