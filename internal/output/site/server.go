package site

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
)

// Serve listens, tells ready its URL, and answers until ctx ends. It then lets the requests in hand finish.
func (s *Site) Serve(ctx context.Context, ready func(url string)) error {
	const grace = 3 * time.Second
	o := s.options
	server := &http.Server{
		Handler: s, ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug), MaxHeaderBytes: 64 << 10,
		ReadTimeout: 10 * time.Second, WriteTimeout: 2 * pageTime, IdleTimeout: 2 * time.Minute,
	}
	home, serve := url.URL{Scheme: "http", Path: "/"}, server.Serve
	if o.CertFile != "" {
		certificate, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
		if err != nil {
			return fault.Invalid(fmt.Errorf("cannot use %s and %s for TLS: %w", o.CertFile, o.KeyFile, err))
		}
		server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
		home.Scheme, serve = "https", func(l net.Listener) error { return server.ServeTLS(l, "", "") }
	}
	host, port, _ := net.SplitHostPort(o.Address) // New has checked it
	bind := host
	if strings.EqualFold(host, "localhost") {
		bind = "127.0.0.1" // whatever a name server says
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(bind, port))
	if err != nil {
		return fmt.Errorf("cannot serve: %w; choose another address with --listen", err)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "localhost"
	}
	_, port, _ = net.SplitHostPort(listener.Addr().String())
	home.Host = net.JoinHostPort(host, port)

	failed := make(chan error, 1)
	go func() { failed <- serve(listener) }()
	ready(home.String())
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	s.jobs.stop()
	ending, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	if server.Shutdown(ending) != nil {
		return server.Close()
	}
	return nil
}
