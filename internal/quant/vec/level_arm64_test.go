package vec

import (
	"os"
	"strings"
	"testing"
)

// A test cannot start itself again under an emulator, so make test-arm64 runs this one both ways.
func TestNEONIsUsedUnlessTurnedOff(t *testing.T) {
	want, settings := "neon", os.Getenv("GODEBUG")
	if strings.Contains(settings, "cpu.all=off") || strings.Contains(settings, "cpu.asimd=off") {
		want = "portable"
	}
	if got := Kernels(); got != want {
		t.Errorf("with GODEBUG=%s: got %s, want %s", settings, got, want)
	}
}
