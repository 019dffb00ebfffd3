package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// marks is what a workbook says of a sheet's cells besides their values. Lines count from 1, and columns from 0.
// It is read from the sheet's XML as a stream, since excelize gives it only with the whole sheet in memory.
type marks struct {
	hiddenRows    map[int]bool
	hiddenColumns []area
	// uncalculated holds, by line, the columns whose formulas have no result.
	uncalculated map[int][]int
	merged       []area // by their top
	// formats holds those that are not plain, in the columns that were asked for.
	formats map[place]format
}

// area is a rectangle of cells, edges included.
type area struct{ top, bottom, left, right int }

func (m *marks) hidesColumn(col int) bool {
	return slices.ContainsFunc(m.hiddenColumns, func(a area) bool { return a.left <= col && col <= a.right })
}

// readMarks returns the marks of a sheet. A text file has none.
func readMarks(in Input, sheet string, figures []int) (*marks, error) {
	if sheet == "" {
		return &marks{}, nil
	}
	r, err := in.open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	data, err := io.ReadAll(limit.FileBytes.Reader(r))
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, damaged(err)
	}
	m, err := parts{archive}.marks(sheet, figures)
	if err != nil {
		return nil, damaged(err)
	}
	return m, nil
}

// parts reads the files inside a workbook, as ECMA-376 lays them out.
type parts struct{ *zip.Reader }

func (p parts) read(name string, use func(*xml.Decoder) error) error {
	i := slices.IndexFunc(p.File, func(f *zip.File) bool { return strings.EqualFold(strings.ReplaceAll(f.Name, `\`, "/"), name) })
	if i < 0 {
		return errors.New("it lacks " + quote(name))
	}
	f, err := p.File[i].Open()
	if err != nil {
		return err
	}
	defer f.Close()
	d := xml.NewDecoder(limit.WorkbookBytes.Reader(f))
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // the marks are ASCII
	return use(d)
}

type relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

// related returns the name of the first part that the named part refers to, and that is wanted.
func (p parts) related(name string, wanted func(relationship) bool) (string, error) {
	var list struct {
		Items []relationship `xml:"Relationship"`
	}
	folder, file := path.Split(name)
	if err := p.read(folder+"_rels/"+file+".rels", func(d *xml.Decoder) error { return d.Decode(&list) }); err != nil {
		return "", err
	}
	i := slices.IndexFunc(list.Items, wanted)
	if i < 0 {
		return "", errors.New("a part is not listed")
	}
	target := strings.ReplaceAll(list.Items[i].Target, `\`, "/")
	if whole, ok := strings.CutPrefix(target, "/"); ok {
		return whole, nil
	}
	return path.Join(folder, target), nil
}

func (p parts) marks(sheet string, figures []int) (*marks, error) {
	name, err := p.related("", func(r relationship) bool { return strings.HasSuffix(r.Type, "/officeDocument") })
	if err != nil {
		return nil, err
	}
	var book struct {
		Sheets []struct {
			Name string `xml:"name,attr"`
			ID   string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
		Calculation struct {
			IsDue bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
	}
	if err := p.read(name, func(d *xml.Decoder) error { return d.Decode(&book) }); err != nil {
		return nil, err
	}
	w := markWalker{
		marks: &marks{hiddenRows: map[int]bool{}, uncalculated: map[int][]int{}, formats: map[place]format{}},
		isDue: book.Calculation.IsDue, styles: p.formats(name), figures: figures,
	}
	var id string
	for _, s := range book.Sheets {
		if s.Name == sheet {
			id = s.ID
		}
	}
	if name, err = p.related(name, func(r relationship) bool { return r.ID == id }); err != nil {
		return nil, err
	}
	err = p.read(name, w.walk)
	slices.SortStableFunc(w.merged, func(a, b area) int { return cmp.Compare(a.top, b.top) })
	return w.marks, err
}

// markWalker gathers marks from a sheet's XML.
type markWalker struct {
	*marks
	// isDue is set if the program that wrote the workbook left its formulas to be calculated. Such a program may store 0 for each.
	isDue     bool
	styles    []format
	figures   []int // the columns whose formats matter
	line, col int
	cell      cellState
}

type cellState struct {
	isText, hasFormula, hasValue, inValue bool
	value                                 string
	format                                format
}

func (w *markWalker) walk(d *xml.Decoder) error {
	for {
		token, err := d.RawToken()
		if err != nil {
			return err // at the end of the file too, since the sheet should have ended first
		}
		switch t := token.(type) {
		case xml.StartElement:
			w.start(t)
		case xml.CharData:
			if w.cell.hasFormula && w.cell.inValue {
				w.cell.value = string(t)
			}
		case xml.EndElement:
			w.cell.inValue = false
			if t.Name.Local == "c" && w.lacksResult() {
				w.uncalculated[w.line] = append(w.uncalculated[w.line], w.col)
			}
			if t.Name.Local == "worksheet" {
				return nil
			}
		}
	}
}

func (w *markWalker) lacksResult() bool {
	c := w.cell
	return c.hasFormula && (!c.hasValue || c.value == "" && !c.isText || c.value == "0" && w.isDue)
}

func (w *markWalker) start(e xml.StartElement) {
	attribute := func(name string) string {
		if i := slices.IndexFunc(e.Attr, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
			return e.Attr[i].Value
		}
		return ""
	}
	whole := func(name string) int {
		n, _ := strconv.Atoi(attribute(name)) // 0 if it is absent
		return n
	}
	isHidden := attribute("hidden") == "1" || attribute("hidden") == "true"
	switch e.Name.Local {
	case "col":
		if isHidden {
			w.hiddenColumns = append(w.hiddenColumns, area{left: whole("min") - 1, right: whole("max") - 1})
		}
	case "row":
		w.line, w.col = cmp.Or(whole("r"), w.line+1), -1
		if isHidden {
			w.hiddenRows[w.line] = true
		}
	case "c":
		w.col, w.cell = w.col+1, cellState{isText: attribute("t") == "str"}
		if col, _, err := excelize.CellNameToCoordinates(attribute("r")); err == nil {
			w.col = col - 1
		}
		switch kind, style := attribute("t"), whole("s"); {
		case kind == "b":
			w.cell.format.shownAs = "TRUE or FALSE"
		case (kind == "" || kind == "n") && style >= 0 && style < len(w.styles):
			w.cell.format = w.styles[style]
		}
	case "f":
		w.cell.hasFormula = true
	case "v":
		w.cell.hasValue, w.cell.inValue = true, true
		if w.cell.format != (format{}) && slices.Contains(w.figures, w.col) {
			w.formats[place{w.line, w.col}] = w.cell.format
		}
	case "mergeCell":
		first, last, _ := strings.Cut(attribute("ref"), ":")
		left, top, firstErr := excelize.CellNameToCoordinates(first)
		right, bottom, lastErr := excelize.CellNameToCoordinates(last)
		if firstErr == nil && lastErr == nil {
			w.merged = append(w.merged, area{top, bottom, left - 1, right - 1})
		}
	}
}
