package site

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/testkit"
)

const token = "a-token-that-is-long-enough"

func TestOnlyLoopbackNeedsNoToken(t *testing.T) {
	for address, isLocal := range map[string]bool{
		"127.0.0.1:0": true, "[::1]:80": true, "LocalHost:80": true,
		":80": false, "0.0.0.0:80": false, "[::]:80": false, "192.0.2.1:80": false, "localhost.example:80": false,
	} {
		o := Options{Address: address, Rate: 1}
		if err := o.Validate(); (err == nil) != isLocal {
			t.Errorf("%s without a token: %v", address, err)
		}
		o.Token = token
		testkit.NoError(t, o.Validate())
	}
}

// The handler is called directly: nothing listens on these addresses, and no name is looked up.
func TestHostAndToken(t *testing.T) {
	l := ledgertest.New(t)
	open, proxied := Options{Address: ":80", Token: token, Rate: 9}, Options{Address: local.Address, Hosts: []string{"desk.example"}, Rate: 9}
	basic := &http.Request{Header: http.Header{}}
	basic.SetBasicAuth("anyone", token)
	for _, c := range []struct {
		options                   Options
		host, path, authorization string
		status                    int
	}{
		{local, "[::1]:8080", "/", "", 200}, {local, "other.example", "/", "", 403}, {local, "localhost.example", "/healthz", "", 403},
		{proxied, "Desk.example:443", "/", "", 200}, {proxied, "other.example", "/", "", 403},
		{open, "desk.example", "/", "", 401}, {open, "desk.example", "/metrics", "", 401}, {open, "desk.example", "/healthz", "", 200},
		{open, "desk.example", "/api/runs", "Bearer " + token, 200}, {open, "desk.example", "/api/runs", "Bearer " + token[1:], 401},
		{open, "desk.example", "/", basic.Header.Get("Authorization"), 200},
	} {
		w := get(newSite(t, l, c.options), c.path, func(r *http.Request) {
			r.Host = c.host
			r.Header.Set("Authorization", c.authorization)
		})
		if w.Code != c.status || strings.Contains(w.Body.String(), token[1:]) || !strings.HasPrefix(w.Header().Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%+v: status %d, with headers %v", c, w.Code, w.Header())
		}
	}
	if w := get(newSite(t, l, local), "/", func(r *http.Request) { r.Method = http.MethodPost }); w.Code != http.StatusMethodNotAllowed {
		t.Errorf("POST: status %d", w.Code)
	}
}

func TestRateIsLimitedForEachClient(t *testing.T) {
	s := newSite(t, ledgertest.New(t), Options{Address: local.Address, Rate: 1})
	passed, w := 0, get(s, "/healthz")
	for ; w.Code == http.StatusOK && passed < 1000; passed++ {
		w = get(s, "/healthz")
	}
	if passed < burstSeconds || w.Code != http.StatusTooManyRequests || !strings.Contains(w.Body.String(), "requests a second") {
		t.Errorf("status %d after %d requests", w.Code, passed)
	}
	if w := get(s, "/healthz", func(r *http.Request) { r.RemoteAddr = "127.0.0.1:1" }); w.Code != http.StatusOK {
		t.Errorf("another client got status %d", w.Code)
	}
}

// serve listens on loopback until the test ends, and checks that the site then stops cleanly.
func serve(t *testing.T, s *Site) string {
	ctx, stop := context.WithCancel(t.Context())
	ready, ended := make(chan string, 1), make(chan error, 1)
	go func() { ended <- s.Serve(ctx, func(url string) { ready <- url }); close(ready) }()
	t.Cleanup(func() { stop(); testkit.NoError(t, <-ended) })
	return <-ready
}

func TestTLS(t *testing.T) {
	lender := httptest.NewTLSServer(nil) // of a certificate, and of a client that trusts it
	defer lender.Close()
	o, certificate := local, lender.TLS.Certificates[0]
	o.CertFile, o.KeyFile = filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	key := testkit.Must(x509.MarshalPKCS8PrivateKey(certificate.PrivateKey))(t)
	testkit.NoError(t, os.WriteFile(o.CertFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]}), 0o600))
	testkit.NoError(t, os.WriteFile(o.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	reply, err := lender.Client().Get(serve(t, newSite(t, ledgertest.New(t), o)))
	testkit.NoError(t, err)
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK || reply.TLS == nil {
		t.Errorf("got %s, with TLS %v", reply.Status, reply.TLS)
	}
}
