package parallel_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/base/parallel"
)

func TestEachJobRunsOnce(t *testing.T) {
	runs := make([]int, 1000)
	err := parallel.For(t.Context(), 7, len(runs), func(_ context.Context, i int) error {
		runs[i]++
		return nil
	})
	if err != nil || slices.Min(runs) != 1 || slices.Max(runs) != 1 {
		t.Errorf("jobs ran from %d to %d times: %v", slices.Min(runs), slices.Max(runs), err)
	}
}

func TestPanicIsAnError(t *testing.T) {
	err := parallel.For(t.Context(), 0, 3, func(context.Context, int) error { panic("broken") })
	if err == nil || !strings.Contains(err.Error(), "broken") {
		t.Errorf("got %v", err)
	}
}
