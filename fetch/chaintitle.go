package fetch

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

var thinkorswimTitle = regexp.MustCompile(`(?i)^Stock quote and option quote for \$?(\S+) on (\d\d?/\d\d?/\d\d)\b`)

// readTitle reads the symbol, spot and date that Cboe and thinkorswim write above the header.
func readTitle(above [][]string) (listing, error) {
	var m []string
	if len(above) > 0 && len(above[0]) > 0 {
		m = thinkorswimTitle.FindStringSubmatch(above[0][0])
	}
	if m == nil {
		return readCboeTitle(above)
	}
	l := listing{Chain: market.Chain{Symbol: m[1]}}
	for i, row := range above[:len(above)-1] {
		if col := slices.Index(row, "LAST"); col >= 0 && col < len(above[i+1]) && slices.Equal(above[max(i-1, 0)], []string{"UNDERLYING"}) {
			l.Spot, _ = table.ParseNumber(above[i+1][col])
		}
	}
	saved, err := time.Parse("1/2/06", m[2])
	if err != nil {
		return l, nil //nolint:nilerr // the chain is then undated, which is a finding
	}
	// The time that follows is in the user's own zone, so only the day can be used.
	l.Date, err = lastSession(saved.Add(12 * time.Hour))
	return l, err
}

var barchartFooter = regexp.MustCompile(`(?i)^Downloaded from Barchart\.com as of (\d\d-\d\d-\d{4} \d\d:\d\d[ap]m) C[SD]T`)

// footerDate returns the day of the quotes that Barchart's last line gives, or zero.
func footerDate(t *table.Table) (market.Date, error) {
	for row, err := range t.Rows() {
		if err != nil {
			return 0, err
		}
		m := barchartFooter.FindStringSubmatch(row.Text(0))
		if m == nil {
			continue
		}
		if chicago, err := time.Parse("01-02-2006 03:04pm", strings.ToLower(m[1])); err == nil {
			return lastSession(chicago.Add(time.Hour))
		}
	}
	return 0, nil
}

const monthName = `(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*`

var (
	// dateInText matches the spellings of a date that may stand among other words. ParseDate refuses those that are in doubt.
	dateInText = regexp.MustCompile(`(?i)(?:^|[^\d])(\d{4}[-_.]\d\d[-_.]\d\d|20\d{6}|\d\d?[-_./]\d\d?[-_./]\d{4}|\d\d?/\d\d?/\d\d|` +
		`\d\d?[-_ ]?` + monthName + `[-_ ]?(?:20)?\d\d|` + monthName + `[-_. ]*\d\d?[-_, ']+(?:20)?\d\d)(?:[^\d]|$)`)
	// expiryLabel matches what comes before a date that is an expiry. NSE names its files option-chain-ED-SYMBOL-EXPIRY.
	expiryLabel = regexp.MustCompile(`(?i)((^|[^a-z])(exp|expiry|expires|expiration|expiring|verfall\pL*)([^a-z]?date)?\PL*` +
		`|^option-chain-ED-.*)$`)
	// daysToRun matches what follows an expiry at the head of its rows: (91), (91d) or (91 days).
	daysToRun = regexp.MustCompile(`(?i)^\s*\(\d+ ?(d|days?|dte)?\)`)
)

// longestDelay is the most days after its quotes that a file is commonly saved. A later date in its name is no such day.
const longestDelay = 7

// expiryIn returns the expiry that a file's name or a title gives: the one date that is called so,
// or else the one that is too late to be the day of the download. It is zero if there is not just one.
func expiryIn(text string, valuation market.Date) (expiry market.Date, labelled bool) {
	var called, late []market.Date
	for at := 0; at < len(text); {
		m := dateInText.FindStringSubmatchIndex(text[at:])
		if m == nil {
			break
		}
		from, to := at+m[2], at+m[3]
		switch date, ok := table.ParseDate(strings.ReplaceAll(text[from:to], "_", "-")); {
		case !ok:
		case expiryLabel.MatchString(text[:from]) && called == nil || daysToRun.MatchString(text[to:]):
			called = append(called, date)
		case date > valuation.AddDays(longestDelay):
			late = append(late, date)
		}
		at = to
	}
	switch late = slices.Compact(late); {
	case len(called) == 1:
		return called[0], true
	case called == nil && len(late) == 1:
		return late[0], false
	}
	return 0, false
}

// section is an expiry that stands outside the rows of quotes that it applies to.
type section struct {
	expiry market.Date
	// place says where it stands, and labelled whether it is said to be an expiry. A row that heads quotes needs no label.
	place    string
	labelled bool
}

// firstSection returns the expiry of the first rows, from the titles or the file's name.
func firstSection(above [][]string, path string, valuation market.Date) section {
	for _, row := range slices.Backward(above) {
		text := strings.Join(row, " ")
		if expiry, labelled := expiryIn(text, valuation); !expiry.IsZero() {
			_, alone := table.ParseDate(strings.TrimSpace(text))
			return section{expiry, "a title above the quotes", labelled || alone}
		}
	}
	expiry, labelled := expiryIn(parse.BaseName(path), valuation)
	return section{expiry, "the file's name", labelled}
}

// sectionIn reads a row that holds no quote as the heading of an expiry. A date that is in doubt ends the section before it.
func (c *chainTable) sectionIn(row *table.Row) (section, bool) {
	text := row.Text(c.Column("expiry_group"))
	for col := 0; col < len(c.Header) && c.Column("expiry_group") < 0; col++ {
		text = strings.TrimSpace(text + " " + row.Text(col))
	}
	m := dateInText.FindStringSubmatchIndex(text)
	if m == nil {
		return section{}, false
	}
	before, after := text[:m[2]], text[m[3]:]
	_, whole := table.ParseDate(text)
	if !whole && !expiryLabel.MatchString(before) && !daysToRun.MatchString(after) && before+after != "" {
		return section{}, false
	}
	expiry, ok := table.ParseDate(text[m[2]:m[3]])
	if !ok {
		return section{}, true
	}
	return section{expiry, "a row above the quotes", true}, true
}

// holds reports whether a day without a year, such as Nov 20, is the section's expiry.
func (s section) holds(day string) bool {
	date, ok := table.ParseDate(fmt.Sprint(day, " ", s.expiry.Time().Year()))
	return ok && date == s.expiry
}

// report adds the finding for a section whose expiry is used.
func (s section) report(found *parse.Findings) {
	if found.Has("expiry-inferred") {
		return
	}
	if s.labelled {
		found.Add(market.Note, "expiry-inferred", "the rows give no expiry, so %s is taken from %s", s.expiry, s.place)
		return
	}
	found.Add(market.Warning, "expiry-inferred", "the rows give no expiry, so it is taken to be %s, the date in %s: "+
		"if that is right, write \"expiry\" before it", s.expiry, s.place)
}
