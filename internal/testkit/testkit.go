// Package testkit ends a test at an error, finds what tests need from outside the repository, and checks generated files.
package testkit

import (
	"os"
	"path/filepath"
	"runtime"
)

// T is the part of a test that can end it.
type T interface {
	Skip(...any)
	Fatal(...any)
}

// Missing skips the test for lack of something, saying why. In CI it fails instead.
func Missing(t T, why string) {
	if os.Getenv("CI") != "" {
		t.Fatal("CI may not skip: " + why)
	}
	t.Skip(why)
}

// MarketData returns a path inside the real market data, which the vendors'
// terms keep out of the repository. PANNIER_MARKETDATA names its folder.
func MarketData(t T, elem ...string) string {
	dir := os.Getenv("PANNIER_MARKETDATA")
	if dir == "" {
		Missing(t, "needs the real market data: set PANNIER_MARKETDATA to its folder")
	}
	return filepath.Join(append([]string{dir}, elem...)...)
}

// Root returns a path inside the repository.
func Root(elem ...string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(append([]string{filepath.Dir(file), "..", ".."}, elem...)...)
}
