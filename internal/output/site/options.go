package site

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/run/schedule"
)

// The defaults of Options.
const (
	DefaultAddress = "127.0.0.1:8080"
	DefaultRate    = 50
)

const shortestToken = 16

// Options says where the site listens, whom it answers, and what it knows of the desk.
type Options struct {
	// Address is host:port. Port 0 takes a free one.
	Address string
	// Token, if set, must come with every request but that for /healthz.
	Token string
	// Hosts are names that the Host header may hold, besides those of loopback.
	Hosts []string
	// CertFile and KeyFile, in PEM, turn TLS on.
	CertFile, KeyFile string
	// Rate is the requests a second that one client may keep up. It may make four seconds' worth at once.
	Rate int
	// Timetable, if set, says when a run is overdue.
	Timetable *schedule.Timetable
	// Setup is what the commands that a page suggests should name.
	Setup report.Setup
}

// Validate refuses options that would expose the ledger, before anything listens.
func (o Options) Validate() error {
	_, port, err := net.SplitHostPort(o.Address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	switch {
	case err != nil:
		return fmt.Errorf("--listen: %q is not a host and a port, such as %s", o.Address, DefaultAddress)
	case o.Token == "" && !o.Local():
		return fmt.Errorf("--listen: %s is not a loopback address, so it needs a token: set PANNIER_TOKEN or give --token-file", o.Address)
	case o.Token != "" && len(o.Token) < shortestToken:
		return fmt.Errorf("the token is too short to be safe: give one of %d characters or more", shortestToken)
	case (o.CertFile == "") != (o.KeyFile == ""):
		return errors.New("TLS needs both --tls-cert and --tls-key")
	case o.Rate < 1 || o.Rate > 1e6:
		return fmt.Errorf("--rate: %d must be from 1 to 1000000", o.Rate)
	}
	return nil
}

// Local reports whether only this machine can reach the address.
func (o Options) Local() bool { return isLoopback(hostOf(o.Address)) }

// hostOf drops the port, if there is one, and the brackets of an IPv6 address.
func hostOf(address string) string {
	if host, _, err := net.SplitHostPort(address); err == nil {
		return host
	}
	return strings.Trim(address, "[]")
}

// isLoopback asks no name server, whose answer could change.
func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.IsLoopback() || strings.EqualFold(host, "localhost")
}
