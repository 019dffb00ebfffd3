package site

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/output/risktables"
	"github.com/pannier-go/pannier/internal/store/audit/export"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// fileTypes gives the media type of each ending that a download may have.
var fileTypes = map[string]string{
	".csv": "text/csv; charset=utf-8", ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

// tableOf answers with the table of a page that the request names. If a revaluation that the page went without
// may bring that table, it starts the work instead, and leaves the request waiting.
func tableOf(page report.Page, r *request) (reply, error) {
	ending := path.Ext(r.download())
	if fileTypes[ending] == "" {
		return reply{}, invalid("%s: %q must end in .csv or .xlsx", report.DownloadKey, r.download())
	}
	sheet, file, ok := page.Table(strings.TrimSuffix(r.download(), ending), r.lastRun())
	if !ok {
		for _, start := range r.passedOver {
			r.work = append(r.work, start())
		}
		if len(r.work) > 0 {
			return reply{}, nil
		}
		return reply{}, fmt.Errorf("the table %q of this page: %w; follow the link under a table", r.download(), ledger.ErrNotFound)
	}
	write := sheet.CSV
	if ending == ".xlsx" {
		write = sheet.XLSX
	}
	var body bytes.Buffer
	err := write(&body)
	return reply{status: http.StatusOK, body: body.Bytes(), file: file + ending}, err
}

// export streams a run's tables as the command does. Without a table or a format, it lists them.
func (s *Site) export(r *request, run *ledger.Run) (answer, error) {
	name, format, known := r.query.Get("table"), r.query.Get("format"), export.Names()
	if hasPrices(s, run) {
		known = slices.Concat(known, risktables.StressNames)
	}
	offered := slices.DeleteFunc(slices.Clone(known), func(table string) bool { return table == "results" && !run.Good() })
	listing := answer{page: func() (report.Page, error) { return report.Downloads(run.ID, offered), nil }}
	if name == "" && format == "" {
		return listing, nil
	}
	format = cmp.Or(format, "csv")
	if format == "csv" {
		name = cmp.Or(name, "results")
	}
	switch {
	case fileTypes["."+format] == "":
		return answer{}, invalid("format: %q is not csv or xlsx", format)
	case name != "" && !slices.Contains(known, name):
		return answer{}, export.CheckNames([]string{name}, known)
	case name == "results" && !run.Good():
		return answer{}, invalid("run %s is %s, and has no results", run.ID, run.Status)
	}
	tables, file := export.Stored(), "pannier-"+run.ID
	if slices.Contains(risktables.StressNames, name) {
		_, stress := await(s, r, stressTask(run))
		if stress.Value == nil {
			return listing, stress.Err
		}
		tables = risktables.Stress(*stress.Value)
	}
	if name != "" {
		tables, file = slices.DeleteFunc(tables, func(t export.Table) bool { return t.Name != name }), file+"-"+name
	}
	return s.sendTables(r, run, file, format, tables...), nil
}

// sendTables streams one table as CSV, or any number as a workbook.
func (s *Site) sendTables(r *request, run *ledger.Run, file, format string, tables ...export.Table) answer {
	return answer{file: file + "." + format, stream: func(w io.Writer) error {
		if format == "csv" {
			return export.CSV(r.connection, w, run, tables[0])
		}
		select {
		case s.workbooks <- struct{}{}:
			defer func() { <-s.workbooks }()
			return export.XLSX(r.connection, w, run, tables)
		case <-r.connection.Done():
			return r.connection.Err()
		}
	}}
}
