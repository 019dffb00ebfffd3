package site

import (
	"net/http"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

func TestLifeAndTags(t *testing.T) {
	d := desktest.New(t)
	d.Settings.Price.Tolerance = 1e-2
	d.Write("book.yaml", `trades:
  - {id: phoenix, product: autocall, notional: 1000, initial: {ALDER: 230}, start: 2026-05-20, maturity: 2027-05-20, fixings: quarterly,
     call_level: 100%, first_call: 2, coupon: 2.5%, payment_lag: 3, tags: {desk: Notes, client: <b>Acme}}
  - {id: notes-hedge, product: share, symbol: ALDER, tags: {desk: Notes}}
  - {id: spare, product: cash}`)
	d.Run(starter.LastDay)
	s := newSite(t, d.Ledger(), local)
	for _, c := range []struct {
		target string
		status int
		want   string
	}{
		{"/runs/latest", http.StatusOK, "client=&lt;b&gt;Acme"},
		{"/runs/latest", http.StatusOK, "Events up to 2026-09-20"},
		{"/runs/latest?by=desk,client", http.StatusOK, "By desk and client"},
		{"/runs/latest?by=book", http.StatusBadRequest, "use client or desk"},
		{"/api/runs/latest?by=desk", http.StatusOK, `"groups"`},
		{"/runs/latest/events?days=&trade=&tag=", http.StatusOK, "known"},
		{"/api/runs/latest/events?all=true&tag=desk%3DNotes", http.StatusOK, `"ending": "called"`},
		{"/api/runs/latest/events?trade=none", http.StatusBadRequest, "no trade"},
		{"/runs/latest/contract?id=phoenix", http.StatusOK, "Days of payment"},
		{"/runs/latest/contract?id=phoenix", http.StatusOK, "Chances of an early end"},
		{"/runs/latest/contract?id=spare", http.StatusOK, "held, with no maturity"},
		{"/api/search?q=notes", http.StatusOK, `"total": 2`},
		{"/api/search?q=client%3D%3Cb", http.StatusOK, `"id": "phoenix"`},
	} {
		if body := expect(t, s, c.target, c.status, c.want); strings.Contains(body, "<b>Acme") {
			t.Errorf("%s has a tag as markup", c.target)
		}
	}
}
