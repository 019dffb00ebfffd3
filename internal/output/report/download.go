package report

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pannier-go/pannier/internal/store/audit/export"
)

// DownloadKey is the key of a query that asks a page for one of its tables, as NAME.csv or NAME.xlsx.
const DownloadKey = "download"

// offer is the line under a table that downloads it.
type offer struct {
	Label     string
	CSV, XLSX template.URL
	// File names a download that the page itself holds.
	File string
	// Whole leads to all the rows, if the download lacks some.
	Whole cell
}

// placed is one of a page's tables, with what the blocks round it say of it.
type placed struct {
	*table
	// name stays the same when the page gains other tables, unless they share its section and its title.
	name, section, title string
	// part is set if the table lacks rows, which whole may lead to. complete is set if it lacks them on the page alone.
	part, complete, paged bool
	whole                 cell
}

// tables lists the page's tables in order.
func (p Page) tables() (all []placed) {
	taken := map[string]int{}
	for _, s := range p.Sections {
		start := len(all)
		for _, b := range s.Blocks {
			title := ""
			for fold, ok := b.(folded); ok; fold, ok = b.(folded) {
				title, b = fold.Title, fold.Block
			}
			switch b := b.(type) {
			case *table:
				title = cmp.Or(b.Caption, title, b.Head[0].Text)
				name := slug(s.ID, title[:strings.IndexAny(title+":", ":,(±")]) // figures and keys follow those
				if taken[name]++; taken[name] > 1 {
					name += "_" + strconv.Itoa(taken[name])
				}
				all = append(all, placed{table: b, name: name, section: s.ID, title: title, complete: b.all != nil})
			case pager:
				if last := len(all) - 1; last >= start && !all[last].complete {
					t := &all[last]
					t.paged, t.part, t.complete, t.whole = true, !b.complete, b.complete, b.whole
				}
			case note:
				for i, t := range slices.Backward(all[start:]) {
					if b.shown == len(t.Rows) {
						all[start+i].part = !t.complete
						break
					}
				}
			}
		}
	}
	return all
}

// slug joins the letters and digits of some texts by hyphens, which is safe in an address, a header and a file's name.
func slug(texts ...string) string {
	const longest = 60
	other := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	words := strings.FieldsFunc(strings.ToLower(strings.Join(texts, " ")), other)
	return strings.TrimRight(string(first([]rune(strings.Join(slices.Compact(words), "-")), longest)), "-")
}

func (t placed) label() string {
	switch {
	case t.part:
		return "Download only the rows shown:"
	case t.complete:
		return "Download every row:"
	}
	return "Download:"
}

func (t placed) fileName(run, page string) string {
	name := slug("pannier", run, page) + "-" + t.name
	if t.part {
		name += "-part"
	}
	return name
}

// elsewhere leads to every row of a paged table that does not say where they are. The note under one that is cut short does.
func (p Page) elsewhere() cell {
	if p.Frame.Run != "" {
		return links{true, p.Frame.Run}.toPage("Every row is in the run's downloads", "export")
	}
	if i := slices.IndexFunc(p.Actions, func(c cell) bool { return c.Text == "JSON" }); i >= 0 {
		return labelled("Every row, as JSON", p.Actions[i])
	}
	return cell{}
}

func (p Page) offerDownloads(f Frame) {
	for _, t := range p.tables() {
		if t.paged && t.part {
			t.whole = cmp.Or(t.whole, p.elsewhere())
		}
		link := func(ending string) template.URL { return template.URL(f.with(DownloadKey, t.name+ending)) } // which is escaped
		t.Offer = &offer{Label: t.label(), CSV: link(".csv"), XLSX: link(".xlsx"), Whole: t.whole}
	}
}

// holdDownloads puts the CSV of each table in its link, for a page that has no server. That holds the rows shown, which are bounded.
func (p Page) holdDownloads(run string) error {
	for _, t := range p.tables() {
		t.part, t.complete, t.all = t.part || t.complete, false, nil
		var text bytes.Buffer
		if err := t.sheet().CSV(&text); err != nil {
			return err
		}
		held := "data:text/csv;charset=utf-8;base64," + base64.StdEncoding.EncodeToString(text.Bytes())
		t.Offer = &offer{Label: t.label(), CSV: template.URL(held), File: t.fileName(run, "") + ".csv"}
	}
	return nil
}

// Table returns the table that a link names, if the page has it, and a name for its file. The run may be empty.
func (p Page) Table(name, run string) (s export.Sheet, file string, ok bool) {
	for _, t := range p.tables() {
		if t.name == name {
			return t.sheet(), t.fileName(run, p.Title), true
		}
	}
	return s, "", false
}

// Downloads lays out the links to the tables that pannier export gives for a run.
func Downloads(run string, tables []string) Page {
	l := links{true, run}
	link := func(label string, pairs ...string) cell { return l.toPage(label, "export", pairs...) }
	whole := note{Text: "One workbook holds every stored table, each on a sheet of its own:", More: link("xlsx", "format", "xlsx")}
	var each fileList
	for _, name := range tables {
		each = append(each, fileLinks{name, link("CSV", "table", name, "format", "csv"), link("xlsx", "table", name, "format", "xlsx")})
	}
	return Page{
		Title: "Downloads", Subtitle: fmt.Sprintf("What pannier export %s gives, with every row and every digit", run), Site: true,
		Sections: []section{newSection("export", "Tables", whole, each, note{
			Text: "The table results has a row for each contract. The stress tables revalue the book first. " +
				"For a large book, CSV starts at once and has no limit. A workbook is built before it is sent, which may take minutes, " +
				"and fails if it has more rows than pannier export allows.",
			Class: muted,
		})},
	}
}

// fileList is a block of files, each in both formats.
type fileList []fileLinks

type fileLinks struct {
	Name      string
	CSV, XLSX cell
}

func (f fileList) Kind() string { return kind("files", len(f)) }
