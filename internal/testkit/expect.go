package testkit

import (
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/market"
)

// Refused fails the test unless err holds each of the parts.
func Refused(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

// Found fails the test unless the findings have just these codes, in order.
func Found(t *testing.T, findings []market.Finding, want ...string) {
	t.Helper()
	var codes []string
	for _, f := range findings {
		codes = append(codes, f.Code)
	}
	if !slices.Equal(codes, want) {
		t.Errorf("found %+v, want %v", findings, want)
	}
}
