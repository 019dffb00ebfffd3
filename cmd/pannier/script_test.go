package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

// TestMain makes the test binary answer to "pannier" on the PATH of scripts and of other tests.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"pannier": main})
}

// TestScripts runs whole commands. In a script, "exits N COMMAND..." demands that exit code,
// "marketdata" sets $MARKETDATA or skips, "replace FILE OLD NEW" edits a file,
// "lognormal FILE" takes a new set-up's settings off the smile, and cuts the book beside them down to its European options,
// "capture NAME PATTERN" sets a variable to the first group that matches in the last output, and $REPO is the repository.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", "script"),
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("REPO", testkit.Root())
			env.Values[testKey{}] = env.T()
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits, "marketdata": marketData, "replace": replace, "capture": capture, "lognormal": lognormal,
		},
	})
}

func exits(ts *testscript.TestScript, _ bool, args []string) {
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	got := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Fatalf("%v", err)
		}
		got = exit.ExitCode()
	}
	if got != want {
		ts.Fatalf("exit code %d, want %d", got, want)
	}
}

func replace(ts *testscript.TestScript, _ bool, args []string) {
	text := ts.ReadFile(args[0])
	if !strings.Contains(text, args[1]) {
		ts.Fatalf("%s lacks %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.Replace(text, args[1], args[2], 1)), 0o666))
}

func lognormal(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(desktest.Lognormal(ts.ReadFile(args[0]))), 0o666))
	book := filepath.Join(filepath.Dir(args[0]), "book.yaml")
	ts.Check(os.WriteFile(ts.MkAbs(book), []byte(desktest.Options(ts.ReadFile(book))), 0o666))
}

func capture(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile(args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("the output has no match for %q", args[1])
	}
	ts.Setenv(args[0], match[1])
}

func marketData(ts *testscript.TestScript, _ bool, _ []string) {
	ts.Setenv("MARKETDATA", testkit.MarketData(ts.Value(testKey{}).(testscript.T)))
}

type testKey struct{}
