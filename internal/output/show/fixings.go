package show

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/fixings"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/resolve"
)

// Fixings writes a run's fixings, its corrections and those that it does not reflect. With verbose it leaves nothing out.
func Fixings(w io.Writer, l fixings.Listing, verbose bool) {
	term.Line(w, "Fixings of run %s for %s", l.Run, l.Date)
	if len(l.Fixings) == 0 {
		term.Line(w, "There are none to list.")
	} else {
		printFixings(w, l.Fixings, verbose)
	}
	corrected := slices.DeleteFunc(slices.Clone(l.Fixings), func(f fixings.Fixing) bool { return f.Corrected == nil })
	if len(corrected) > 0 {
		term.Heading(w, "Corrections in use, by funds and correlations too")
	}
	for _, f := range corrected {
		term.Line(w, "  %s on %s is corrected to %s %s", f.Symbol, f.Date, Price(f.Price), Signed(*f.Corrected))
	}
	if len(l.Withheld) > 0 {
		term.Heading(w, "Closes withheld (see pannier doubts)")
	}
	for _, c := range l.Withheld {
		term.Line(w, "  %s: %s", c.Symbol, c.Cause)
	}
	if len(l.Pending) > 0 {
		term.Heading(w, "Not in this run, which came before them")
	}
	for _, d := range l.Pending {
		term.Line(w, "  %s", Decision(d))
	}
}

func printFixings(w io.Writer, all []fixings.Fixing, verbose bool) {
	shown := all
	if !verbose {
		shown = all[:min(len(all), mostRows)]
	}
	headings := []string{"Symbol", "Date", ">Price", "Source", "First seen", "From", "Contracts"}
	undone := slices.ContainsFunc(shown, func(f fixings.Fixing) bool { return f.Raw != 0 })
	if undone {
		headings = slices.Insert(headings, 3, ">Raw")
	}
	t := term.NewTable(headings...)
	for _, f := range shown {
		cells := []string{f.Symbol, f.Date.String(), Price(f.Price), string(f.Source), firstSeen(f), origin(f), contracts(f, verbose)}
		if undone {
			cells = slices.Insert(cells, 3, Price(f.Raw))
		}
		t.Row(cells...)
	}
	t.Print(w)
	if len(shown) < len(all) {
		term.Line(w, " and %s more: narrow the list with --symbol, --trade or --from, or see --verbose", display.Count(len(all)-len(shown)))
	}
}

// Price writes a close as a vendor would, without the noise of single precision or of undoing a split. Zero is blank.
func Price(x float64) string {
	const digits = 8
	if x == 0 {
		return ""
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64) // it is a number that we wrote
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func firstSeen(f fixings.Fixing) string {
	switch {
	case f.Source == resolve.Stated || f.Source == resolve.Corrected:
		return ""
	case f.SeenIn != "":
		return "run " + f.SeenIn
	case f.SeenOn.IsZero():
		return "not recorded"
	}
	return f.SeenOn.String()
}

// origin names files by their paths and services by their names, since a chain may take dozens of long URLs.
func origin(f fixings.Fixing) string {
	if f.Corrected != nil {
		return f.Corrected.User
	}
	var names []string
	for _, in := range f.Inputs {
		name := in.Name
		switch {
		case f.Source == resolve.Stated:
			name = "past_fixings in " + name
		case strings.Contains(name, "://"):
			name = in.Source
		}
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}

func contracts(f fixings.Fixing, all bool) string {
	const few = 3
	switch n := len(f.Contracts); {
	case n == 0:
		return "none"
	case n > few && !all:
		return fmt.Sprintf("%s and %s more", strings.Join(f.Contracts[:few], ", "), display.Count(n-few))
	}
	return strings.Join(f.Contracts, ", ")
}

// Decision says in one sentence what a decision did, and who took it, when and why.
func Decision(d ledger.Decision) string {
	var what string
	switch d.Kind {
	case ledger.Corrected:
		what = fmt.Sprintf("%s on %s is corrected to %s", d.Close.Symbol, d.Close.Date, Price(d.Close.Price))
	case ledger.Withdrawn:
		what = fmt.Sprintf("The correction of %s on %s to %s is withdrawn", d.Close.Symbol, d.Close.Date, Price(d.Close.Price))
	case ledger.Acknowledged:
		what = fmt.Sprintf("Doubt %s is acknowledged", d.Doubt.ID)
	case ledger.Reopened:
		what = fmt.Sprintf("Doubt %s is reopened", d.Doubt.ID)
	}
	return what + " " + Signed(d.Signature)
}
