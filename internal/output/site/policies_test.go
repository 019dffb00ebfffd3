package site

import (
	"net/http"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

func TestProjectedPolicies(t *testing.T) {
	d := desktest.Insurer(t)
	d.Settings.Greeks = true
	d.Run(starter.LastDay)
	s := newSite(t, d.Ledger(), local)
	const contract = "/runs/latest/contract?id="
	for target, wants := range map[string][]string{
		"/runs/latest": {"are written", "Policies by type", "&lt;b&gt;south", "whole life",
			"Expected cash flows", "Lapse, per"},
		contract + "saver": {"q.csv, ages 70 to 75", "premiums", "Claims on death",
			"2029-08-10", "Chance that it is in force"},
		contract + "life":                     {"whole life", "value.g", "BIRCH", "Guarantee on death"},
		contract + "matured":                  {"maturity claim", "On 2026-08-10"},
		contract + "dead":                     {"exit_reason", "no longer in force"},
		contract + "gone":                     {"lapsed"},
		contract + "young":                    {"No price", "1995-03-01"},
		contract + "unread":                   {"No price", "lots"},
		"/api/runs/latest/contract?id=saver":  {`"projection"`, `"present_values"`, `"ultimate"`},
		"/history?trade=life":                 {"life"},
		"/api/runs/latest/contract?id=unread": {`"text": "lots"`},
	} {
		for _, want := range wants {
			body := expect(t, s, target, http.StatusOK, want)
			for _, wrong := range []string{"<b>a", "<b>south", "strike</dt>", `"product"`, "--request", "projection-differs", "stored parts"} {
				if strings.Contains(body, wrong) {
					t.Errorf("%s has %q", target, wrong)
				}
			}
		}
	}
	expect(t, s, contract+"plain", http.StatusOK, "strike</dt>")
}
