package export

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/market"
)

// sheetRows is the most that a sheet holds, its header included.
var sheetRows = excelize.TotalRows

// sheetBytes keeps a sheet's XML within a plain zip entry. Excel refuses a larger one unless its header says so, which a stream cannot.
var sheetBytes int64 = 1<<32 - 1<<24

// XLSX writes a workbook with a sheet for each table. A table too long for one
// sheet goes on in "results 2" and so on. Text is stored as text, never as a formula.
// Numbers keep Excel's 15 digits. The sheets wait in temporary files, so the rows are limited.
func XLSX(ctx context.Context, w io.Writer, run *ledger.Run, tables []Table) (err error) {
	sheets := make([]Sheet, len(tables))
	for i, t := range tables {
		if sheets[i], err = t.sheet(ctx, run); err != nil {
			return err
		}
	}
	return writeWorkbook(w, sheets...)
}

// XLSX writes a workbook of this sheet alone.
func (s Sheet) XLSX(w io.Writer) error { return writeWorkbook(w, s) }

func writeWorkbook(w io.Writer, sheets ...Sheet) (err error) {
	b := workbook{file: excelize.NewFile()}
	defer func() { err = errors.Join(err, b.file.Close()) }()
	if b.bold, err = b.file.NewStyle(&excelize.Style{Font: &excelize.Font{Bold: true}}); err != nil {
		return err
	}
	if b.date, err = b.file.NewStyle(&excelize.Style{CustomNumFmt: new("yyyy-mm-dd")}); err != nil {
		return err
	}
	for _, s := range sheets {
		if err := b.write(s); err != nil {
			return err
		}
	}
	if err := b.sheet.Flush(); err != nil {
		return err
	}
	// Left to itself, excelize packs the whole workbook in memory.
	b.file.SetZipWriter(func(io.Writer) excelize.ZipWriter { return zip.NewWriter(w) })
	return b.file.Write(io.Discard)
}

type workbook struct {
	file       *excelize.File
	bold, date int // styles
	sheet      *excelize.StreamWriter
	rows       int   // in the sheet so far
	bytes      int64 // at most, in the sheet so far
	total      int64 // in all sheets
}

func (b *workbook) write(s Sheet) error {
	if err := b.startSheet(s.name, s.header); err != nil {
		return err
	}
	sheets := 1
	var cells []any
	return s.each(func(row []any) error {
		if b.rows == sheetRows || b.bytes >= sheetBytes {
			sheets++
			if err := b.startSheet(fmt.Sprint(s.name, " ", sheets), s.header); err != nil {
				return err
			}
		}
		cells = append(cells[:0], row...)
		for i, cell := range cells {
			switch v := cell.(type) {
			case string:
				cells[i] = display.Line(v)
			case market.Date:
				cells[i] = excelize.Cell{StyleID: b.date, Value: v.Time()}
			}
		}
		return b.add(cells)
	})
}

func (b *workbook) startSheet(name string, header []string) (err error) {
	if b.sheet == nil {
		err = b.file.SetSheetName(b.file.GetSheetName(0), name)
	} else if err = b.sheet.Flush(); err == nil {
		_, err = b.file.NewSheet(name)
	}
	if err != nil {
		return err
	}
	if b.sheet, err = b.file.NewStreamWriter(name); err != nil {
		return err
	}
	b.rows, b.bytes = 0, 0
	cells := make([]any, len(header))
	for i, name := range header {
		cells[i] = excelize.Cell{StyleID: b.bold, Value: display.Line(name)}
	}
	return errors.Join(
		b.sheet.SetColWidth(1, len(header), 14),
		b.sheet.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}),
		b.add(cells))
}

// mostBytes bounds the XML of a cell.
func mostBytes(cell any) int64 {
	const markup, longestEscape = 72, 7
	text, _ := cell.(string)
	switch {
	case cell == nil:
		return 0
	case strings.ContainsAny(text, `&<>"'_`):
		return int64(markup + longestEscape*len(text))
	}
	return int64(markup + len(text))
}

func (b *workbook) add(cells []any) error {
	for _, cell := range cells {
		b.bytes += mostBytes(cell)
	}
	b.rows++
	b.total++
	if err := limit.Rows.Check(b.total); err != nil {
		return fault.Invalid(fmt.Errorf("the workbook is %w; CSV and JSON have no limit", err))
	}
	return b.sheet.SetRow(fmt.Sprint("A", b.rows), cells)
}
