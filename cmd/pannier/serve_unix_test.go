//go:build unix

package main

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/testkit"
)

func TestServeTakesItsTokenAndStopsCleanly(t *testing.T) {
	const token = "a-token-that-is-long-enough"
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "pannier", "serve", "--ledger", ledgertest.New(t).Dir(), "--listen", "127.0.0.1:0", "--json", "--verbose")
	cmd.Env, cmd.Stderr = append(os.Environ(), "PANNIER_TOKEN="+token), &stderr
	stdout := testkit.Must(cmd.StdoutPipe())(t)
	testkit.NoError(t, cmd.Start())
	var serving serveJSON
	testkit.NoError(t, json.NewDecoder(stdout).Decode(&serving))
	for given, want := range map[string]int{token: http.StatusOK, "another": http.StatusUnauthorized} {
		request := testkit.Must(http.NewRequest(http.MethodGet, serving.URL+"api/runs", nil))(t)
		request.Header.Set("Authorization", "Bearer "+given)
		reply, err := http.DefaultClient.Do(request)
		testkit.NoError(t, err)
		if reply.Body.Close(); reply.StatusCode != want {
			t.Errorf("with the token %q: %s", given, reply.Status)
		}
	}
	testkit.NoError(t, cmd.Process.Signal(syscall.SIGTERM))
	if err := cmd.Wait(); err != nil || strings.Contains(stderr.String(), token) {
		t.Errorf("it ended with %v, and logged %q", err, &stderr)
	}
}
