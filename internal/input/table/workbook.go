package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/base/limit"
)

func damaged(cause any) error {
	return fmt.Errorf("this is not a readable .xlsx workbook (%v): save it again, as .xlsx or CSV", cause)
}

// guard turns a panic inside excelize into an error.
func guard(call func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = damaged(p)
		}
	}()
	if err := call(); err != nil {
		return damaged(err)
	}
	return nil
}

func openWorkbook(r io.Reader) (book *excelize.File, err error) {
	data, err := io.ReadAll(limit.FileBytes.Reader(r))
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, damaged(err)
	}
	// archive/zip refuses a part that is longer than it claims, so the claims can be trusted.
	var size uint64
	for _, part := range archive.File {
		size += min(part.UncompressedSize64, uint64(limit.WorkbookBytes.Max)+1)
		if err := limit.WorkbookBytes.Check(int64(size)); err != nil {
			return nil, err
		}
	}
	err = guard(func() (err error) {
		book, err = excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: limit.WorkbookBytes.Max})
		return err
	})
	return book, err
}

// A sheetChoice returns the names of the sheets to search.
type sheetChoice func(*excelize.File) []string

// namedOrVisible chooses the wanted sheet, or each visible one if the workbook lacks it.
func namedOrVisible(wanted string) sheetChoice {
	return func(book *excelize.File) []string {
		sheets := book.GetSheetList()
		if i := slices.IndexFunc(sheets, func(s string) bool { return strings.EqualFold(s, wanted) }); i >= 0 {
			return sheets[i : i+1]
		}
		return slices.DeleteFunc(sheets, func(s string) bool { return isHidden(book, s) })
	}
}

func isHidden(book *excelize.File, sheet string) bool {
	visible, _ := book.GetSheetVisible(sheet)
	return !visible
}

// sheetHeads returns the top of each chosen sheet.
func sheetHeads(r io.Reader, choose sheetChoice) ([]head, error) {
	book, err := openWorkbook(r)
	if err != nil {
		return nil, err
	}
	defer book.Close()
	var sheets []string
	var epoch1904 bool
	err = guard(func() error {
		sheets = choose(book)
		props, err := book.GetWorkbookProps()
		epoch1904 = props.Date1904 != nil && *props.Date1904
		return err
	})
	if err != nil {
		return nil, err
	}
	if len(sheets) == 0 {
		return nil, damaged("it has no sheets")
	}
	heads := make([]head, len(sheets))
	for i, sheet := range sheets {
		heads[i] = head{layout: layout{sheet: sheet, epoch1904: epoch1904}, hidden: isHidden(book, sheet)}
		if err := scanRows(book, sheet, heads[i].add); err != nil && !errors.Is(err, errStop) {
			return nil, err
		}
	}
	return heads, nil
}

func scanSheet(r io.Reader, sheet string, visit func(record) error) error {
	book, err := openWorkbook(r)
	if err != nil {
		return err
	}
	defer book.Close()
	return scanRows(book, sheet, visit)
}

// markText finds which columns hold their doubtful figures as text. A cell's
// type costs the whole sheet in memory, so it is asked only where nothing else decides.
func markText(in Input, sheet string, columns []evidence) error {
	doubtful := func(e evidence) bool { return e.twoWays > 0 && e.marks == votes{} }
	if !slices.ContainsFunc(columns, doubtful) {
		return nil
	}
	r, err := in.open()
	if err != nil {
		return err
	}
	defer r.Close()
	book, err := openWorkbook(r)
	if err != nil {
		return err
	}
	defer book.Close()
	return guard(func() error {
		for col, e := range columns {
			if !doubtful(e) {
				continue
			}
			name, err := excelize.CoordinatesToCellName(col+1, e.twoWays)
			if err != nil {
				return err
			}
			kind, err := book.GetCellType(sheet, name)
			if err != nil {
				return err
			}
			columns[col].text = kind != excelize.CellTypeUnset && kind != excelize.CellTypeNumber
		}
		return nil
	})
}

func scanRows(book *excelize.File, sheet string, visit func(record) error) error {
	var rows *excelize.Rows
	if err := guard(func() (err error) { rows, err = book.Rows(sheet); return err }); err != nil {
		return err
	}
	defer rows.Close()
	var total int64
	for line := 1; line <= excelize.TotalRows; line++ {
		var cells []string
		var more bool
		err := guard(func() (err error) {
			if more = rows.Next(); !more {
				return rows.Error()
			}
			cells, err = rows.Columns(excelize.Options{RawCellValue: true})
			return err
		})
		if err != nil || !more {
			return err
		}
		total += int64(len(cells))
		if err := limit.SheetCells.Check(total); err != nil {
			return err
		}
		for i, cell := range cells {
			cells[i] = trim(cell)
		}
		if err := visit(record{line: line, cells: cells}); err != nil {
			return err
		}
	}
	if rows.Next() {
		return damaged("a sheet has more rows than the format allows")
	}
	return nil
}
