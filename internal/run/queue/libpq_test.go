package queue

import (
	"crypto/tls"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/queue/queuetest"
	"github.com/pannier-go/pannier/internal/testkit"
)

func TestLibpqsParametersConnect(t *testing.T) {
	u := testkit.Must(url.Parse(queuetest.Server(t)))(t)
	u.RawQuery = strings.TrimPrefix(u.RawQuery+"&keepalives=1&keepalives_idle=30&keepalives_interval=10"+
		"&keepalives_count=3&tcp_user_timeout=9000&gssencmode=disable&sslcompression=0&client_encoding=auto&fallback_application_name=desk", "&")
	config := testkit.Must(poolConfig(options.Queue{URL: options.URL(u.String())}))(t)
	conn := testkit.Must(pgx.ConnectConfig(t.Context(), config.ConnConfig))(t)
	defer conn.Close(t.Context())
	if name := conn.PgConn().ParameterStatus("application_name"); name != "desk" {
		t.Errorf("the application's name is %q", name)
	}
}

func TestLibpqsProtectionsAreKeptOrRefusedByName(t *testing.T) {
	const base = "postgres://me@localhost/db?sslmode=require&"
	c := testkit.Must(poolConfig(options.Queue{URL: base + "ssl_min_protocol_version=TLSv1.3&hostaddr=127.0.0.2"}))(t).ConnConfig
	if found := testkit.Must(c.LookupFunc(t.Context(), c.Host))(t); c.TLSConfig.MinVersion != tls.VersionTLS13 || found[0] != "127.0.0.2" {
		t.Errorf("it would connect to %v with TLS from %x", found, c.TLSConfig.MinVersion)
	}
	for _, name := range []string{"gssencmode", "sslcrl", "requirepeer", "keepalives_idle", "hostaddr", "ssl_max_protocol_version"} {
		err := options.CheckDatabase(options.URL(base + name + "=hunter2"))
		if err == nil || !strings.Contains(err.Error(), name) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
