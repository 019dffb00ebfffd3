package site

import (
	"encoding/json"
	"fmt"
	"html"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

var local = Options{Address: "127.0.0.1:0", Rate: 1e6}

func newSite(t testing.TB, l *ledger.Ledger, o Options) *Site {
	s := testkit.Must(New(l, valuation.Engine{}, o, slog.New(slog.DiscardHandler)))(t)
	s.patience, s.quick = pageTime, largeTime
	t.Cleanup(s.Close)
	return s
}

// get calls the handler directly, without a socket.
func get(s *Site, target string, edits ...func(*http.Request)) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(http.MethodGet, "http://localhost"+target, nil), httptest.NewRecorder()
	for _, edit := range edits {
		edit(r)
	}
	s.ServeHTTP(w, r)
	return w
}

func expect(t testing.TB, s *Site, target string, status int, want string) string {
	t.Helper()
	w := get(s, target)
	if w.Code != status || !strings.Contains(w.Body.String(), want) {
		body := w.Body.String()
		t.Errorf("%s: status %d, want %d with %q in: %s", target, w.Code, status, want, body[max(0, len(body)-500):])
	}
	if strings.HasPrefix(target, "/api/") && !json.Valid(w.Body.Bytes()) {
		t.Errorf("%s is not JSON", target)
	}
	return w.Body.String()
}

func twoDays(t testing.TB, d *desktest.Desk) *Site {
	d.Run(starter.LastDay - 1)
	d.Run(starter.LastDay)
	return newSite(t, d.Ledger(), local)
}

func TestRoutes(t *testing.T) {
	d := desktest.New(t)
	s := twoDays(t, d)
	d.Remove("market/rates.csv")
	if _, err := d.Runner().Run(t.Context(), starter.LastDay); err == nil {
		t.Fatal("a run without rates did not fail")
	}
	for _, c := range []struct {
		target string
		status int
		want   string
	}{
		{"/", 200, "3 runs"}, {"/?status=failed&from=&to=", 200, "1 run,"}, {"/?to=2026-08-19", 200, "No run matches"},
		{"/?offset=500", 200, "only 3 runs"}, {"/?from=soon", 400, "not a date"}, {"/?status=fine", 400, "among"}, {"/?offset=-1", 400, "whole number"},
		{"/runs/2026-08-21", 200, "spot -30%"}, {"/runs/2026-08-21?offset=900", 200, "only 5 contracts"}, {"/runs/20260821-2", 200, "ended as failed"},
		{"/runs/20260821-2/stress", 400, "no prices"}, {"/runs/20260821-9", 404, "there is no run"}, {"/runs/..%2F..%2Fx", 404, "not found"},
		{"/runs/2026-08-21/contract?id=monthly-average", 200, "Fixed on"}, {"/runs/2026-08-21/contract?id=none", 404, "none"},
		{"/runs/2026-08-21/symbol?symbol=ALDER&expiry=1", 200, "Bid vol"}, {"/runs/2026-08-21/symbol?symbol=OAK", 404, "OAK"},
		{"/history?trade=tech-call", 200, "20260820-1"}, {"/history?symbol=ALDER", 200, "Vol to 1 year"}, {"/history", 400, "either"},
		{"/search?q=TECH", 200, "tech-call"}, {"/search?q=alder", 200, "symbol=ALDER"}, {"/search?q=2026-08-20", 200, "/runs/20260820-1"},
		{"/compare", 200, "20260820-1 against 20260821-1"}, {"/compare?from=20260821-1&to=20260821-2", 200, "Not compared"},
		{"/api/runs?limit=1", 200, `"total": 3`}, {"/api/runs/2026-08-21", 200, `{"id":"guarantee-10y"`}, {"/api/runs/latest?limit=99999", 400, `"error"`},
		{"/api/runs/2026-08-21/contract?id=tech-call", 200, `"terms"`}, {"/api/runs/2026-08-21/stress", 200, `"scenarios"`},
		{"/api/history?trade=tech-call", 200, `"price"`}, {"/api/search?q=spread", 200, "pair-spread"}, {"/api/diff", 200, `"changed"`},
		{"/api/explain", 200, `"spots"`}, {"/api/explain?from=2026-08-21&to=2026-08-20", 400, "earlier"}, {"/api/none", 404, `"error"`},
		{"/healthz", 200, "ok"}, {"/metrics", 200, "pannier_"},
	} {
		expect(t, s, c.target, c.status, c.want)
	}

	var page struct{ Results []record.Result }
	testkit.NoError(t, json.Unmarshal(get(s, "/api/runs/2026-08-21?offset=1&limit=1").Body.Bytes(), &page))
	run := d.Open("2026-08-21")
	if want := d.Results(run)["pair-spread"]; len(page.Results) != 1 || page.Results[0].Price != want.Price {
		t.Errorf("the second result is %v, want %v", page.Results, want.Price)
	}
	testkit.NoError(t, os.Remove(d.Path("ledger/"+ledger.FilePath(run.Parts.Calibration))))
	expect(t, s, "/runs/2026-08-21/symbol?symbol=ALDER", 500, "the fits of run")
}

func TestAnyPolicyIsFound(t *testing.T) {
	d := desktest.New(t)
	testkit.NoError(t, starter.WriteInsurer(d.Path("insurer"), 150, 0))
	d.Settings = desktest.LoadLognormal(t, d.Path("insurer/"+starter.SettingsFile))
	run := d.Run(starter.LastDay)
	s, id := newSite(t, d.Ledger(), local), testkit.Must(run.Page(149, 1))(t)[0].ID
	s.patience = 0
	expect(t, s, "/runs/latest", 200, `rel="next" href="?offset=100#prices"`)
	expect(t, s, "/runs/latest?offset=100", 200, "By year of maturity")
	expect(t, s, "/search?q="+id, 200, "contract?id="+id)
	expect(t, s, "/runs/latest/contract?id="+id, 200, "line 151")
	expect(t, s, "/history?trade="+id, 200, run.ID)
}

// TestTextStaysText follows every link of a site whose id, symbol and reason are all awkward.
func TestTextStaysText(t *testing.T) {
	const awkward = "=../<i x=\"'&#?%>"
	const reason = awkward + "\x1b[31m"
	d := desktest.New(t)
	d.Write("book.yaml", fmt.Sprintf("trades: [{id: %q, product: basket, option: call, strike: 230, maturity: 2027-08-20, units: {%[1]q: 1, BIRCH: 1}}]", awkward))
	for _, folder := range []string{"market/history/", "market/chains/2026-08-20/", "market/chains/2026-08-21/"} {
		text := string(testkit.Must(os.ReadFile(d.Path(folder + "ALDER.csv")))(t))
		d.Write(folder+display.FileName(awkward)+".csv", text)
	}
	s := twoDays(t, d)
	testkit.Must(d.Runner().Rerun(t.Context(), "latest", reason))(t)

	links, skipped := regexp.MustCompile(`href="(/[^"]*)`), regexp.MustCompile(`expiry=|download=|format=`)
	queue, seen := []string{"/", "/search?q=" + url.QueryEscape(reason), "/search?q=" + url.QueryEscape(awkward)}, map[string]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		if target := queue[0]; !seen[target] && !skipped.MatchString(target) {
			seen[target] = true
			body := expect(t, s, target, 200, "")
			if strings.Contains(body, "\x1b") || !strings.HasPrefix(target, "/api/") && strings.Contains(body, "<i ") {
				t.Errorf("%s holds markup or an escape", target)
			}
			for _, link := range links.FindAllStringSubmatch(body, -1) {
				queue = append(queue, html.UnescapeString(link[1]))
			}
		}
	}
	for _, target := range []string{"/runs/20260821-2/contract?id=", "/runs/20260821-2/symbol?symbol=", "/history?trade="} {
		if target += url.QueryEscape(awkward); !seen[target] {
			t.Errorf("no link led to %s", target)
		}
		expect(t, s, target, 200, "<h1>"+html.EscapeString(awkward))
	}
	expect(t, s, "/runs/latest", 200, html.EscapeString(awkward)+`\x1b[31m`)
}

func TestPagesWhileRunsAreRecorded(t *testing.T) {
	d := desktest.New(t)
	s := twoDays(t, d)
	s.patience = time.Millisecond
	done := make(chan struct{})
	var readers sync.WaitGroup
	for _, target := range []string{"/", "/runs/latest", "/api/runs/latest", "/history?trade=tech-call", "/metrics"} {
		readers.Go(func() {
			for {
				expect(t, s, target, 200, "")
				select {
				case <-done:
					return
				case <-time.After(20 * time.Millisecond):
				}
			}
		})
	}
	_, err := d.Runner().Run(t.Context(), starter.LastDay)
	close(done)
	readers.Wait()
	testkit.NoError(t, err)
	expect(t, s, "/", 200, "20260821-2")
}

func BenchmarkFirstPageOf2500Runs(b *testing.B) {
	d := desktest.New(b)
	run := d.Run(starter.LastDay)
	l := testkit.Must(ledger.Open(d.Settings.Ledger))(b)
	defer l.Close()
	ledgertest.Repeat(b, l, run, 2499)
	s := newSite(b, d.Ledger(), local)
	for b.Loop() {
		expect(b, s, "/", 200, "2,500 runs")
	}
}
