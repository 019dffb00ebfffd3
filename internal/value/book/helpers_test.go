package book

import (
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/market"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func refused(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

func found(t *testing.T, findings []market.Finding, want ...string) {
	t.Helper()
	var codes []string
	for _, f := range findings {
		codes = append(codes, f.Code)
	}
	if !slices.Equal(codes, want) {
		t.Errorf("found %+v, want %v", findings, want)
	}
}
