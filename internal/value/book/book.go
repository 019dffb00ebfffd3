// Package book reads books and requests, and checks their terms. It opens no files.
package book

import (
	"bytes"
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/currency"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Book is the contracts that are valued each day.
type Book struct {
	// Trades are the contracts that state their own terms.
	Trades []Trade `json:"trades,omitempty"`
	// Formulas are payoffs by name, for the trades to use. Once a book is read, each trade holds its own text instead.
	Formulas map[string]string `json:"formulas,omitempty"`
	// Funds are those that the policies are written on.
	Funds []Fund `json:"funds,omitempty"`
	// PolicyTypes are the terms and assumptions that policies share.
	PolicyTypes []PolicyType `json:"policy_types,omitempty"`
	// Policies is the path of a table of policies, relative to the book.
	Policies string `json:"policies,omitempty"`
	// PoliciesWritten says that the book's owner wrote the policies, which then count as liabilities in totals and hedges.
	PoliciesWritten *bool `json:"policies_written,omitempty"`
	// PolicyTags names columns of the policies to total by, as by a trade's tags.
	PolicyTags []string `json:"policy_tags,omitempty"`
	// Types are the policy types in the book's order, once [Book.ReadTables] has read their tables.
	Types []life.Type `json:"-"`
	// Tables are the files that it read, each once.
	Tables []TableFile `json:"-"`
	// Findings reports what the file holds that was left out or taken on trust.
	Findings []market.Finding `json:"-"`
	// Controls account for the trades: one for each sheet, or one for a document.
	Controls []record.Control `json:"-"`
	// bareDollar is the first place at which an amount has a $ and its trade no currency.
	bareDollar string
}

// FindingsIn returns the book's Findings in a run of the given currency.
func (b Book) FindingsIn(code string) []market.Finding {
	if b.bareDollar == "" || currency.UsesDollarSign(code) {
		return b.Findings
	}
	return append(slices.Clip(b.Findings), market.Finding{
		Stage: "resolve", Severity: market.Warning, Code: "currency-not-applied",
		Message: fmt.Sprintf("%s: an amount has a $, which may be any of the dollars, so it and all like it are taken to be in %s: "+
			"write US$ or USD, or add a column of currencies", b.bareDollar, code),
	})
}

// Writes reports whether the book says that it wrote its policies.
func (b Book) Writes() bool { return b.PoliciesWritten != nil && *b.PoliciesWritten }

// PoliciesPath returns where the policies are, for a book that was read from bookPath, or "" if it has none.
func (b Book) PoliciesPath(bookPath string) string {
	if b.Policies == "" {
		return ""
	}
	return Beside(bookPath, b.Policies)
}

// Beside returns where a file is that a book or a request names.
func Beside(document, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(document), filepath.FromSlash(path))
}

// Parse reads a book in YAML or JSON, or a spreadsheet of trades, to which alone
// the options apply. Name is for messages. The error lists every fault, and is marked as invalid input.
// A book that is to be valued then needs [Book.ReadTables].
func Parse(name string, data []byte, o table.Options) (Book, error) {
	return parse(name, data, o, false)
}

func parse(name string, data []byte, o table.Options, plain bool) (Book, error) {
	data, err := table.Decompress(name, data)
	if err != nil {
		return Book{}, fault.Invalid(err)
	}
	d := newDecoder(name)
	if isSpreadsheet(name, data) {
		b, err := readRegister(d, data, o, plain)
		return finished(d, b, err)
	}
	b, root, err := readDocument(d, data)
	b.Findings, b.Controls = checkEmptyKeys(d, root), []record.Control{controlOf(name, b.Trades)}
	return finished(d, b, err)
}

// inOwnUnit is the remedy for a price in percent. A fraction would be taken for the price itself.
const inOwnUnit = "write the amount in the underlying's own unit, such as 225 for 90% of 250, and not a fraction; or give the trade a notional"

// amounts holds the remedy for a percentage under each key that takes no fraction.
var amounts = map[string]string{
	"strike": inOwnUnit, "level": inOwnUnit, "value": inOwnUnit, "spot": inOwnUnit,
	"quantity": "write the number of options held",
	"units":    "write the number of shares held, which for a part of a basket is that part of its value divided by the share's price",
}

func newDecoder(name string) *document.Decoder {
	return &document.Decoder{Name: name, Amounts: amounts}
}

// readDocument reads a book in YAML or JSON, and returns it with its root.
func readDocument(d *document.Decoder, data []byte) (Book, *document.Node, error) {
	root, err := document.Parse(d.Name, data)
	if err != nil {
		return Book{}, nil, err
	}
	var form struct {
		Trades []*document.Node `json:"trades"`
		policyKeys
		Formulas *document.Node `json:"formulas"`
		Market   *document.Node `json:"market"`
	}
	d.Decode(root, &form)
	in := setting{book: true, formulas: readFormulas(d, form.Formulas, data)}
	trades := readTrades(d, form.Trades, in, names{})
	b := form.read(checker{d, root})
	b.Trades = trades
	if form.Market != nil {
		d.Faultf(form.Market, "a book has no market, since each run brings its own: remove it, or give this file to pannier price")
	}
	return b, root, nil
}

// finished returns b, unless reading it ended with err, found faults, or found nothing.
func finished(d *document.Decoder, b Book, err error) (Book, error) {
	if d.Faults() == 0 && len(b.Trades) == 0 && b.Policies == "" {
		d.Faultf(nil, "there is nothing to value: add trades, or funds and policies")
	}
	if err := cmp.Or(err, d.Err()); err != nil {
		return Book{}, err
	}
	spellRoots(b.Trades, nil)
	return b, nil
}

var topKeys = []string{"trades", "formulas", "funds", "policy_types", "policies", "policies_written", "policy_tags", "market"}

// isSpreadsheet goes by the content, and by the name only where that leaves doubt.
func isSpreadsheet(name string, data []byte) bool {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return true
	}
	const headBytes = 16 << 10
	head, _ := document.Text(name, data[:min(len(data), headBytes)])
	for line := range bytes.Lines(head) {
		key, _, isKey := strings.Cut(strings.TrimSpace(string(line)), ":")
		if strings.HasPrefix(key, "{") || isKey && slices.Contains(topKeys, strings.Trim(key, `"' `)) {
			return false
		}
		if key = strings.ToLower(key); !strings.HasPrefix(key, "#") && strings.Contains(key, "product") && strings.Contains(key, "strike") {
			return true
		}
	}
	return !slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(filepath.Ext(name)))
}

// subject names an entry of a list in a message: by its own name, or else by its place.
func subject(kind string, name *document.Node, i int) string {
	if name == nil || name.Text == "" {
		return fmt.Sprintf("%s %d", kind, i+1)
	}
	return fmt.Sprintf("%s %.80q", kind, name.Text)
}

// names catches an id, a symbol or a fund's name that is blank or used twice.
type names map[string]place

// place is a line of a file, or of one of its sheets.
type place struct {
	name string
	line int
}

func (seen names) add(d *document.Decoder, n *document.Node) {
	if n == nil || n.Kind != document.Scalar {
		return
	}
	const remedy = "remove one if it is a copy, or else give each its own"
	switch first, ok := seen[n.Text]; {
	case ok && first.name != d.Name:
		d.Faultf(n, "duplicate %s, also on line %d of %s: %s", n.Key, first.line, first.name, remedy)
	case ok:
		d.Faultf(n, "duplicate %s, also on line %d: %s", n.Key, first.line, remedy)
	case strings.TrimSpace(n.Text) == "":
		d.Faultf(n, "%s is blank: give one", n.Key)
	}
	seen[n.Text] = place{d.Name, n.Line}
}

func readTrades(d *document.Decoder, nodes []*document.Node, in setting, ids names) []Trade {
	var trades []Trade
	for i, n := range nodes {
		if n == nil {
			continue
		}
		d.Subject = subject("trade", n.Get("id"), i)
		ids.add(d, n.Get("id"))
		n, ok := withListedTerms(d, n)
		if !ok {
			continue
		}
		t := Trade{Quantity: 1}
		if n.Get("notional") != nil {
			d.Percents = FractionKeys
		}
		decoded := d.Decode(n, &t)
		d.Percents = nil
		checker{d, n}.trade(&t, in, decoded)
		if d.Faults() == 0 {
			trades = append(trades, t)
		}
	}
	d.Subject = ""
	return trades
}

// readNamed reads and checks a list of funds or of policy types, each with a name of its own.
func readNamed[T Fund | PolicyType](d *document.Decoder, nodes []*document.Node, kind string, check func(checker, *T)) []T {
	var all []T
	seen := names{}
	for i, n := range nodes {
		d.Subject = subject(kind, n.Get("name"), i)
		seen.add(d, n.Get("name"))
		var one T
		if n != nil && d.Decode(n, &one) {
			check(checker{d, n}, &one)
			all = append(all, one)
		}
	}
	d.Subject = ""
	return all
}
