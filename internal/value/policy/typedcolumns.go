package policy

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
)

// typedColumns are where a sheet has what only a book with policy types reads. Each is -1 if it is absent.
type typedColumns struct {
	policyType, issue, birth, sex, deathGuarantee, premium, withdrawal, exitReason, exitDate int
	// holdings are in the book's order of funds.
	holdings []holdingColumn
	// usesSex has each of the book's types, and says whether its mortality is by sex.
	usesSex map[string]bool
}

// A holdingColumn is headed value.NAME.
type holdingColumn struct {
	fund string
	col  int
}

func (s *sheet) findTypedColumns(b book.Book) (err error) {
	c := &typedColumns{
		policyType: s.Column(typeKey), issue: s.Column(issueKey), birth: s.Column(birthKey), sex: s.Column(sexKey),
		deathGuarantee: s.Column(deathGuaranteeKey), premium: s.Column(premiumKey), withdrawal: s.Column(withdrawalKey),
		exitReason: s.Column(exitReasonKey), exitDate: s.Column(exitDateKey), usesSex: map[string]bool{},
	}
	s.typed = c
	for _, t := range b.Types {
		c.usesSex[t.Name] = t.Mortality != nil && t.Mortality.Table("") == nil
	}
	for _, f := range terms {
		isSpared := c.policyType >= 0 && (f.Key == "guarantee" || f.Key == "maturity")
		if f.Required && !isSpared && s.Column(f.Key) < 0 {
			return s.Lacks(f.Key)
		}
	}
	if err := cmp.Or(s.checkPerEvent(premiumKey), s.checkPerEvent(withdrawalKey)); err != nil {
		return err
	}
	for _, key := range []string{deathGuaranteeKey, premiumKey, withdrawalKey} {
		if col := s.Column(key); col >= 0 {
			s.addAmount(key, col)
		}
	}
	c.holdings, err = s.findHoldings(b.Funds)
	for _, h := range c.holdings {
		s.addAmount("value."+h.fund, h.col)
	}
	return err
}

// notPerEvent matches the words, in a heading's brackets, for an amount that may not be that of one event.
var notPerEvent = regexp.MustCompile(`annual|annum|year|month|quarter|week|jahr|jaehr|monat|` +
	`\b(p ?[amq]|yr|single|initial|total|paid|cum\w*|to date)\b`)

// checkPerEvent refuses a heading such as "Premium (annual)", unless the settings say what it means.
func (s *sheet) checkPerEvent(key string) error {
	col := s.Column(key)
	if col < 0 || s.Means(col) == key || !notPerEvent.MatchString(table.HeadingWords(s.Header[col])) {
		return nil
	}
	return fmt.Errorf("%s: the column %.60q may not hold the amount at each of a policy's events: give that, in a column headed %s; %s",
		s.Name, s.Header[col], key, s.strict.IgnoreAdvice())
}

var holdingHeading = regexp.MustCompile(`(?is)^value\s*\.\s*(.+)$`)

// findHoldings claims the columns headed value.NAME, or that the settings so name.
func (s *sheet) findHoldings(funds []book.Fund) ([]holdingColumn, error) {
	names := make([]string, len(funds))
	for i, f := range funds {
		names[i] = f.Name
	}
	var holdings []holdingColumn
	for col, heading := range s.Header {
		match := holdingHeading.FindStringSubmatch(cmp.Or(s.Means(col), heading))
		if match == nil {
			continue
		}
		fund, brackets := fundIn(match[1], names)
		isField := s.strict.IsRead(col) // as value.date is, in a file from R
		earlier := slices.IndexFunc(holdings, func(h holdingColumn) bool { return h.fund == fund })
		switch {
		case isField && fund == "", !s.strict.Claim(col):
			continue
		case isField:
			return nil, fmt.Errorf("%s: the column %.60q names both a fund and another term: rename the fund", s.Name, heading)
		case fund == "":
			return nil, fmt.Errorf("%s: the column %.60q names no fund of the book: %s", s.Name, heading, suggest(match[1], names))
		case earlier >= 0:
			return nil, fmt.Errorf("%s: columns %d and %d both hold the value in fund %.60q: remove one",
				s.Name, holdings[earlier].col+1, col+1, fund)
		}
		bare := "value " + brackets
		if s.Means(col) != "" {
			bare = heading
		}
		if err := s.strict.CountNamed(col, bare); err != nil {
			return nil, err
		}
		holdings = append(holdings, holdingColumn{fund, col})
	}
	slices.SortFunc(holdings, func(a, b holdingColumn) int { return slices.Index(names, a.fund) - slices.Index(names, b.fund) })
	return holdings, nil
}

// fundIn returns the fund that text names, or "", and any brackets after the name.
// A name that is spelt exactly wins. Otherwise case and punctuation are ignored, if that leaves one fund.
func fundIn(text string, funds []string) (fund, brackets string) {
	for end := len(text); end > 0; end = strings.LastIndexAny(text[:end], "([") {
		name := strings.TrimSpace(text[:end])
		if slices.Contains(funds, name) {
			return name, text[end:]
		}
		alike := slices.DeleteFunc(slices.Clone(funds), func(f string) bool { return table.Fold(f) != table.Fold(name) })
		// Folding would drop brackets such as (%) or (€), which say something of the figures.
		if len(alike) == 1 && strings.ContainsAny(name, "([") == strings.ContainsAny(alike[0], "([") {
			return alike[0], text[end:]
		}
	}
	return "", ""
}
