package swaptions

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
)

var jsonStart = regexp.MustCompile(`^\s*(\{|\[\s*[{\]])`)

func isJSON(data []byte) bool {
	text, err := document.Text("", data)
	return err == nil && jsonStart.Match(text)
}

// readJSON reads a list of records. A cube holds such a list under each offset of the strike, of which 0 is at the money.
func (f *file) readJSON(data []byte) error {
	records, err := document.Parse(f.name, data)
	if err != nil {
		return err
	}
	if records.Kind == document.Map {
		i := slices.IndexFunc(records.Items, func(n document.Node) bool { return isAtTheMoney(n.Key) && n.Kind == document.List })
		if i < 0 {
			return fmt.Errorf(`%s: it has no list under "0", the strike's offset at the money: give that, `+
				`or a list of records such as {"expiry": "5Y", "tenor": "10Y", "vol": 85}`, f.name)
		}
		for _, n := range records.Items {
			if n.Kind == document.Scalar {
				f.texts, f.titles = append(f.texts, n.Text), append(f.titles, n.Text)
			}
		}
		// Strikes that are offsets in basis points are the convention of normal vols.
		records, f.texts = &records.Items[i], append(f.texts, "normal")
	}
	for _, record := range records.Items {
		if err := f.readRecord(record); err != nil {
			return fmt.Errorf("%s, line %d: %w", f.name, record.Line, err)
		}
	}
	return nil
}

// readRecord reads an expiry with one tenor and its vol, or with a vol under each tenor.
func (f *file) readRecord(record document.Node) error {
	named := map[string]document.Node{}
	var vols []document.Node // each under its tenor
	for _, n := range record.Items {
		switch key := keyOf(n.Key); {
		case key != "":
			named[key] = n
		case isPeriod(n.Key):
			vols = append(vols, n)
		default:
			f.texts = append(f.texts, n.Text)
		}
	}
	if vol, ok := named[volKey]; ok {
		f.texts, vol.Key = append(f.texts, vol.Key), named[tenorKey].Text
		vols = append(vols, vol)
	}
	if strike, ok := named[strikeKey]; ok && !isAtTheMoney(strike.Text) {
		return nil
	}
	expiry, ok := years(named[expiryKey].Text, named[expiryKey].Key)
	if !ok {
		return fmt.Errorf("the record's expiry, %.40q, %s", named[expiryKey].Text, periodAdvice)
	}
	c := cell{line: record.Line}
	if date, isDated := named[dateKey]; isDated {
		if c.asOf, ok = table.ParseDate(date.Text); !ok {
			return fmt.Errorf("%.40q is not a date: write it as YYYY-MM-DD", date.Text)
		}
	}
	for _, n := range vols {
		if n.Kind == document.Null {
			continue
		}
		c.Expiry, c.isScaled = expiry, strings.Contains(n.Text, "%")
		if c.Tenor, ok = years(n.Key, named[tenorKey].Key); !ok {
			return fmt.Errorf("the record's tenor, %.40q, %s", n.Key, periodAdvice)
		}
		if c.Vol, ok = table.ParseNumber(n.Text); !ok || c.Vol <= 0 {
			return fmt.Errorf("the vol of %s, %.40q, is not a number above 0: write null if it is not known", c.Swaption, n.Text)
		}
		if err := f.add(c); err != nil {
			return err
		}
	}
	return nil
}
