package fetch_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/fetch"
)

func TestTheDayOfAnUndatedChain(t *testing.T) {
	const records = `{"lastTradeDate":"2026-06-10","data":[{"expiry":"2026-09-18","type":"C","strike":100,"bid":3.1,"ask":3.3}]}`
	rows := scaled(1, 1, "101.5")
	for _, c := range []struct{ name, text, want string }{
		{"ACME_2026-07-10.csv", rows, "its file's name holds 2026-07-10"},
		{"acme-exp-2026-09-18-07-10-2026.csv", rows, "its file's name holds 07-10-2026"},
		{"ACME_2026-09-18.csv", rows, "neither the chain nor its file's name states a date"},
		{"ACME_2026-08-21.csv", rows, "[] <nil>"},
		{"ACME.json", records, "its last trade was on 2026-06-10, so it is older"},
	} {
		_, found, err := parse(optionsFrom(t, `"chains":"*.csv"`), need(fetch.Chains), fetch.Raw{Name: c.name, Data: []byte(c.text)})
		if got := fmt.Sprint(found, err); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestAnExpiryStampedAnotherDayIsReported(t *testing.T) {
	const (
		friday, thursday = 1787342340000, 1787255940000
		reply            = `{"options":{"option":{"symbol":"ACME%sC00100000","underlying":"ACME","bid":3.1,"ask":3.3,"bid_date":%d}}}`
	)
	for expiry, want := range map[string]string{"261016": "lost-expiry", "260918": ""} {
		raws := rawsOf(fmt.Sprintf(reply, "260918", friday), fmt.Sprintf(reply, expiry, thursday))
		if _, found, err := parse(fetch.DefaultOptions(), need(fetch.Chains), raws...); err != nil || codes(found) != want {
			t.Errorf("%s: got %v, %v; want %q", expiry, found, err, want)
		}
	}
}

// The prices are synthetic: American, at a low vol and a rate of 8%, with the puts exercised from a strike of 101.
func TestEarlyExerciseIsNoWrongUnit(t *testing.T) {
	for scale, want := range map[float64]string{1: "", 1.25: "parity-slope"} {
		text := "date,expiry,strike,call_bid,call_ask,put_bid,put_ask\n"
		for _, q := range [][3]float64{{100, 1.53, 0.43}, {101.23, 0.78, 1.23}, {101.86, 0.51, 1.86}, {102.49, 0.32, 2.49}} {
			text += fmt.Sprintf("2026-08-21,2026-10-16,%[1]g,%.2[2]f,%.2[2]f,%.2[3]f,%.2[3]f\n", q[0], q[1]*scale, q[2]*scale)
		}
		_, found, err := parse(fetch.DefaultOptions(), need(fetch.Chains), fetch.Raw{Name: "ACME.csv", Data: []byte(text)})
		if err != nil || codes(found) != want {
			t.Errorf("premiums times %v: got %v, %v; want %q", scale, found, err, want)
		}
	}
}
