package export

import (
	"bufio"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// CSV writes one table of a run, as [Sheet.CSV] does.
func CSV(ctx context.Context, w io.Writer, run *ledger.Run, t Table) error {
	s, err := t.sheet(ctx, run)
	if err != nil {
		return err
	}
	return s.CSV(w)
}

// CSV writes the sheet, with its header. Numbers keep every digit. Text that a
// spreadsheet would run as a formula gets an apostrophe before it.
func (s Sheet) CSV(w io.Writer) error {
	fields := make([]string, len(s.header))
	for i, name := range s.header {
		fields[i] = display.Cell(name)
	}
	out := csv.NewWriter(w)
	if err := out.Write(fields); err != nil {
		return err
	}
	err := s.each(func(row []any) error {
		for i, cell := range row {
			fields[i] = csvField(cell)
		}
		return out.Write(fields)
	})
	if err != nil {
		return err
	}
	out.Flush()
	return out.Error()
}

func csvField(cell any) string {
	switch v := cell.(type) {
	case nil:
		return ""
	case string:
		return display.Cell(v)
	case float64:
		if size := math.Abs(v); v != 0 && (size < 1e-6 || size >= 1e21) {
			return strconv.FormatFloat(v, 'e', -1, 64)
		}
		return strconv.FormatFloat(v, 'f', -1, 64)
	default:
		return fmt.Sprint(v)
	}
}

// JSON writes one object that holds each table as a list of objects, a row a line. An empty cell is null.
func JSON(ctx context.Context, w io.Writer, run *ledger.Run, tables []Table) error {
	out := bufio.NewWriter(w) // which keeps its first error
	opening := "{"
	for _, t := range tables {
		fmt.Fprintf(out, "%s\n%q: [", opening, t.Name)
		opening = "\n],"
		header, err := t.header(run)
		if err != nil {
			return err
		}
		keys := make([][]byte, len(header))
		for i, name := range header {
			keys[i], _ = json.Marshal(name) // a string always encodes
		}
		before := "\n"
		var line []byte
		err = t.each(ctx, run, func(row []any) error {
			line = append(append(line[:0], before...), '{')
			before = ",\n"
			for i, cell := range row {
				value, err := json.Marshal(cell)
				if err != nil {
					return err
				}
				line = append(append(append(append(line, keys[i]...), ':'), value...), ',')
			}
			line[len(line)-1] = '}'
			_, err := out.Write(line)
			return err
		})
		if err != nil {
			return err
		}
	}
	fmt.Fprint(out, "\n]}\n")
	return out.Flush()
}
