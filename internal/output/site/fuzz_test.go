package site

import (
	"net/http"
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

// No query is the server's fault.
func FuzzQuery(f *testing.F) {
	d := desktest.New(f)
	d.Run(starter.LastDay)
	s := newSite(f, d.Ledger(), local)
	for _, query := range []string{
		"", "q=tech&page=2", "from=2026-08-01&to=soon&status=ok,", "offset=-1&limit=1e9&page=9223372036854775807",
		"id=%1b[2J&symbol=../ALDER&trade=%ff", "symbol=ALDER&maturity=NaN", "run=latest&q=%25&;",
	} {
		f.Add(query)
	}
	f.Fuzz(func(t *testing.T, query string) {
		for _, path := range []string{"/runs", "/api/runs", "/search", "/history", "/api/history", "/runs/latest/contract", "/api/diff"} {
			if w := get(s, path, func(r *http.Request) { r.URL.RawQuery = query }); w.Code >= http.StatusInternalServerError {
				t.Errorf("%s?%s: status %d: %.300s", path, query, w.Code, w.Body)
			}
		}
	})
}
