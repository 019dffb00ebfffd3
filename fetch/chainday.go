package fetch

import (
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/parse"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// checkDay looks for signs that a chain is not of the valuation date.
func (p *Parser) checkDay(raws []Raw, chain market.Chain, date market.Date, found *parse.Findings) error {
	const longestQuiet = 7 // days without one trade, past which an undated chain is surely old
	var latest market.Date
	for _, q := range chain.Quotes {
		latest = max(latest, q.LastTrade)
	}
	switch {
	case latest > date:
		return missing("it holds trades of %s, so it is later than %s: supply that day's chain", latest, date)
	case !chain.Date.IsZero() || latest == date:
	case !latest.IsZero() && latest.AddDays(longestQuiet) < date:
		return missing("it states no date and its last trade was on %s, so it is older than %s: supply that day's chain", latest, date)
	case !latest.IsZero():
		found.Add(market.Warning, "undated-chain",
			"the chain states no date and its last trade was on %s; it is taken to be of the valuation date", latest)
	case !strings.Contains(p.options.Chains, "{date}"):
		checkNames(raws, chain, date, found)
	}
	return nil
}

// dayInName returns the last date in a file's name that is none of the chain's expiries, as it is written, or "".
func dayInName(path string, chain market.Chain) (day string) {
	name := strings.ReplaceAll(parse.BaseName(path), "_", "-")
	for m := dateInText.FindStringSubmatchIndex(name); m != nil; m = dateInText.FindStringSubmatchIndex(name) {
		text := name[m[2]:m[3]]
		date, _ := table.ParseDate(text)
		if !slices.ContainsFunc(chain.Quotes, func(q market.Quote) bool { return q.Expiry == date }) {
			day = text
		}
		name = name[m[3]:]
	}
	return day
}

// checkNames warns of a chain that only its files' names could date, unless they all give the valuation date.
func checkNames(raws []Raw, chain market.Chain, date market.Date, found *parse.Findings) {
	unnamed := false
	for _, raw := range raws {
		text := dayInName(raw.Name, chain)
		if named, _ := table.ParseDate(text); text != "" && named != date {
			found.Add(market.Warning, "undated-chain", "the chain is taken to be of the valuation date, though its file's name holds %s: "+
				"if it was saved on another day, supply the chain of %s", text, date)
			return
		}
		unnamed = unnamed || text == ""
	}
	if unnamed {
		found.Add(market.Warning, "undated-chain",
			"neither the chain nor its file's name states a date; it is taken to be of the valuation date")
	}
}

// lostToOtherDays reports each reply of one expiry that was left out for its date, unless the kept listings have that expiry.
func lostToOtherDays(left, kept []listing, date market.Date) (found parse.Findings) {
	known := map[market.Date]bool{}
	for _, l := range kept {
		for _, q := range l.Quotes {
			known[q.Expiry] = true
		}
	}
	for _, l := range left {
		if len(l.Quotes) == 0 {
			continue
		}
		expiry := l.Quotes[0].Expiry
		if expiry > date && !known[expiry] && !slices.ContainsFunc(l.Quotes, func(q market.Quote) bool { return q.Expiry != expiry }) {
			found.Add(market.Warning, "lost-expiry", "the chain lacks the expiry of %s, whose quotes are of %s", expiry, l.Date)
			known[expiry] = true
		}
	}
	return found
}
