package site

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"

	"golang.org/x/time/rate"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/output/report"
)

// ServeHTTP checks a request's host, rate and token, and then answers it.
func (s *Site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", report.Policy()+"; frame-ancestors 'none'")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	probe := r.URL.Path == "/healthz"
	switch {
	case !s.knowsHost(r.Host):
		s.fail(w, r, refusal{http.StatusForbidden, fmt.Errorf("this site does not answer to the name %q: use its own address, or start it with --allow-host", hostOf(r.Host))})
	case !s.clients.allow(hostOf(r.RemoteAddr), s.options.Rate):
		h.Set("Retry-After", "1")
		past := &limit.Error{Limit: limit.Limit{What: "requests a second from one client (--rate)", Max: int64(s.options.Rate)}}
		s.fail(w, r, refusal{http.StatusTooManyRequests, past})
	case !probe && !s.hasToken(r):
		h.Set("WWW-Authenticate", `Basic realm="Pannier: any name, and the token as password", charset="UTF-8"`)
		s.fail(w, r, refusal{http.StatusUnauthorized, errors.New(`this site needs its token: give it as the password, with any name, or in the header "Authorization: Bearer TOKEN"`)})
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		h.Set("Allow", "GET, HEAD")
		s.fail(w, r, refusal{http.StatusMethodNotAllowed, errors.New("this site is read-only")})
	default:
		s.routes.ServeHTTP(w, r)
	}
}

// knowsHost keeps a web page from reading a loopback site through a name of its own
// (DNS rebinding). Elsewhere the token does that, and names are checked only if some are listed.
func (s *Site) knowsHost(header string) bool {
	host, o := hostOf(header), s.options
	listed := slices.ContainsFunc(o.Hosts, func(h string) bool { return strings.EqualFold(hostOf(h), host) })
	return listed || isLoopback(host) || len(o.Hosts) == 0 && !o.Local()
}

// hasToken compares hashes, so that its time tells nothing of the token or its length.
func (s *Site) hasToken(r *http.Request) bool {
	_, given, _ := r.BasicAuth()
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		given = token
	}
	got, want := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(s.options.Token))
	return s.options.Token == "" || subtle.ConstantTimeCompare(got[:], want[:]) == 1
}

// clients limits the rate of requests from each address.
type clients struct {
	mu       sync.Mutex
	limiters map[string]*rate.Limiter
}

const (
	mostClients  = 10_000
	burstSeconds = 4
)

func (c *clients) allow(address string, perSecond int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.limiters[address] == nil {
		if c.limiters == nil || len(c.limiters) >= mostClients {
			c.limiters = map[string]*rate.Limiter{}
		}
		c.limiters[address] = rate.NewLimiter(rate.Limit(perSecond), burstSeconds*perSecond)
	}
	return c.limiters[address].Allow()
}
