// Package report lays stored runs out as HTML pages: the report of one run, and
// the pages of the site. A page is plain data, which one template writes, so
// all text is escaped in one place. No page has a script or loads anything.
package report

import (
	"crypto/sha256"
	_ "embed" // the template and the style sheets
	"encoding/base64"
	"html/template"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
	//go:embed frame.css
	frameCSS string

	// A browser hashes the style after it has dropped any carriage returns.
	style = strings.ReplaceAll(pageCSS+frameCSS, "\r", "")
)

// Policy is the Content-Security-Policy of a page: its own style sheet, and nothing else.
func Policy() string {
	sum := sha256.Sum256([]byte(style))
	return "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'; img-src data:; base-uri 'none'; form-action 'self'"
}

// Page is a whole HTML document.
type Page struct {
	Title, Subtitle string
	// Site is set for a page of the site, which has its menu.
	Site   bool
	Badges []cell
	// Actions are links to related pages.
	Actions  []cell
	Cards    []card
	Sections []section
	// Frame is set by [Page.In].
	Frame framing
}

// Write writes the page.
func (p Page) Write(w io.Writer) error {
	t, err := pageTemplate()
	if err != nil {
		return err
	}
	p.Sections = slices.DeleteFunc(slices.Clone(p.Sections), func(s section) bool { return len(s.Blocks) == 0 })
	return t.Execute(w, p)
}

var pageTemplate = sync.OnceValues(func() (*template.Template, error) {
	return template.New("page").Funcs(template.FuncMap{
		"text":   display.Lines,
		"policy": Policy,
		"style":  func() template.CSS { return template.CSS(style) },
		"svg":    func(c chart.Chart) template.HTML { return template.HTML(chart.SVG(c)) }, // it escapes its own text
	}).Parse(pageHTML)
})

// A tone colours a word that says the same thing, so that colour is never the only sign.
const (
	good  = "good"
	warn  = "warn"
	bad   = "bad"
	muted = "muted"
)

// cell is a piece of text: in a table, a badge or a link.
type cell struct {
	Text, Link, Class string
	// Bar, if set, is drawn in place of the text.
	Bar *bar
}

// card is a headline figure.
type card struct{ Label, Figure, Detail, Class string }

type section struct {
	ID, Title string
	// Class is a tone, for a section that must stand out.
	Class string
	// Half lets two sections stand side by side on a wide screen.
	Half   bool
	Blocks []block
}

// add appends the blocks that have something to show.
func (s *section) add(blocks ...block) {
	for _, b := range blocks {
		if b.Kind() != "" {
			s.Blocks = append(s.Blocks, b)
		}
	}
}

func (s section) with(blocks ...block) section {
	s.add(blocks...)
	return s
}

func newSection(id, title string, blocks ...block) section {
	return section{ID: id, Title: title}.with(blocks...)
}

// A block is a part of a section. Its Kind names its template, and is empty if it has nothing to show.
type block interface{ Kind() string }

func kind(name string, items int) string {
	if items == 0 {
		return ""
	}
	return name
}

// note is a paragraph, which may end with a link.
type note struct {
	Text, Class string
	More        cell
	// shown is set if the note says that a list stops after so many items.
	shown int
}

func (n note) Kind() string { return kind("note", len(n.Text)) }

// facts is a list of named values.
type facts []fact

type fact struct {
	Name  string
	Value cell
}

func (f facts) Kind() string { return kind("facts", len(f)) }

// add appends a fact, unless its value is empty.
func (f *facts) add(name string, value cell) {
	if value.Text != "" {
		*f = append(*f, fact{name, value})
	}
}

// figures is a row of charts, which wraps.
type figures struct {
	ID, Title string
	// Small is set for panels that stand three in a row.
	Small  bool
	Charts []chart.Chart
}

func (f figures) Kind() string { return kind("figures", len(f.Charts)) }

// alerts lists things that went wrong.
type alerts []alert

type alert struct {
	Severity, Subject cell
	Message           string
}

func (a alerts) Kind() string { return kind("alerts", len(a)) }

// folded is a block that is closed until it is clicked, and open in print.
type folded struct {
	Title string
	Block block
}

func (f folded) Kind() string { return kind("folded", len(f.Block.Kind())) }

// pager says which items are shown, and leads to the others.
type pager struct {
	Text, Previous, Next string
	// complete is set if the table before it downloads with every row. Otherwise whole may lead to them.
	complete bool
	whole    cell
}

// orAll adds a link to every row, for a list too long to download from its page.
func (p pager) orAll(whole cell) pager {
	p.whole = whole
	return p
}

func (p pager) Kind() string { return kind("pager", len(p.Text)) }

// form asks for a page by its query.
type form struct {
	Action, Button string
	Fields         []field
}

type field struct {
	Label, Name, Type, Value string
	// Options makes the field a choice. The empty one reads as "any".
	Options []string
}

func (form) Kind() string { return "form" }
