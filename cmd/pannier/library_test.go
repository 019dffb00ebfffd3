package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

// TestAnotherModuleUsesTheLibrary builds a program that can see only what is exported.
func TestAnotherModuleUsesTheLibrary(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	read := func(elem ...string) string { return string(testkit.Must(os.ReadFile(testkit.Root(elem...)))(t)) }
	d.Write("main.go", read("testdata", "consumer", "main.go"))
	// It takes our requirements and their sums, so that it needs no network.
	d.Write("go.sum", read("go.sum"))
	d.Write("go.mod", strings.Replace(read("go.mod"), module, "example.com/consumer", 1)+
		fmt.Sprintf("\nrequire %s v0.0.0\nreplace %[1]s => %q\n", module, testkit.Root()))
	cmd := exec.CommandContext(t.Context(), "go", "run", ".", "market/chains/2026-08-21/ALDER.csv")
	cmd.Dir, cmd.Env = d.Dir, append(os.Environ(), "GOWORK=off")
	out, err := cmd.CombinedOutput()
	var value, stdErr float64
	_, _ = fmt.Sscan(string(out), &value, &stdErr) // the bounds below catch a failure
	// An average of four quarters has about two thirds of the final price's vol, which is near 24%.
	if err != nil || value < 15 || value > 22 || stdErr > 1e-4*value {
		t.Errorf("%v: %s", err, out)
	}
}
