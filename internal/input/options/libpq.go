package options

import (
	"context"
	"crypto/tls"
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// libpqTuning lists parameters of libpq's that change neither where a connection goes nor how it is protected.
var libpqTuning = []string{
	"tcp_user_timeout", "sslcompression", "sslkeylogfile", "gsslib", "gssdelegation", "load_balance_hosts",
	"client_encoding", // Go's text is always UTF-8
}

// libpqUnmet lists those that ask for what the driver cannot do, each with the values that ask for nothing.
var libpqUnmet = map[string][]string{
	"gssencmode": {"disable", "prefer"}, "requiressl": {"0"}, "replication": {"0", "false", "off", "no"},
	"sslcrl": nil, "sslcrldir": nil, "requirepeer": nil, "scram_client_key": nil, "scram_server_key": nil,
	"oauth_issuer": nil, "oauth_client_id": nil, "oauth_client_secret": nil, "oauth_scope": nil,
}

var tlsVersions = map[string]uint16{
	"TLSv1": tls.VersionTLS10, "TLSv1.1": tls.VersionTLS11, "TLSv1.2": tls.VersionTLS12, "TLSv1.3": tls.VersionTLS13,
}

// ApplyLibpq carries out the parameters of libpq's manual that the driver does not know.
// It takes them out of those that the driver sends to the server, which would refuse them. Its errors quote no value.
func ApplyLibpq(config *pgconn.Config) error {
	params := config.RuntimeParams
	keepAlive := net.KeepAliveConfig{Enable: true}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		value, valid := params[name], true
		harmless, unmet := libpqUnmet[name]
		switch {
		case unmet && value != "" && !slices.Contains(harmless, value):
			return fmt.Errorf("url: the queue's driver cannot do what %s asks: remove it, and protect the connection with sslmode", name)
		case unmet || slices.Contains(libpqTuning, name):
		case name == "fallback_application_name":
			if params["application_name"] == "" {
				params["application_name"] = value
			}
		case name == "hostaddr":
			valid = setHostAddress(config, value)
		case name == "ssl_min_protocol_version" || name == "ssl_max_protocol_version":
			valid = setTLSVersion(config, name == "ssl_min_protocol_version", value)
		case slices.Contains([]string{"keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count"}, name):
			valid = setKeepAlive(&keepAlive, name, value)
			dialer := net.Dialer{Timeout: config.ConnectTimeout, KeepAlive: -1, KeepAliveConfig: keepAlive}
			config.DialFunc = dialer.DialContext
		default:
			continue
		}
		if !valid {
			return fmt.Errorf("url: the value of %s is not valid: write it as libpq's manual does, and for one host", name)
		}
		delete(params, name)
	}
	return nil
}

func setKeepAlive(k *net.KeepAliveConfig, name, value string) bool {
	n, err := strconv.ParseUint(value, 10, 31)
	switch name {
	case "keepalives":
		k.Enable = n != 0
	case "keepalives_idle":
		k.Idle = time.Duration(n) * time.Second
	case "keepalives_interval":
		k.Interval = time.Duration(n) * time.Second
	default:
		k.Count = int(n)
	}
	return err == nil
}

// setHostAddress connects to an address, and keeps the host's name for checking its certificate.
func setHostAddress(config *pgconn.Config, address string) bool {
	network, _ := pgconn.NetworkAddress(config.Host, config.Port)
	several := slices.ContainsFunc(config.Fallbacks, func(f *pgconn.FallbackConfig) bool { return f.Host != config.Host })
	config.LookupFunc = func(context.Context, string) ([]string, error) { return []string{address}, nil }
	return net.ParseIP(address) != nil && network == "tcp" && !several
}

func setTLSVersion(config *pgconn.Config, least bool, value string) bool {
	version, known := tlsVersions[value]
	all := []*tls.Config{config.TLSConfig}
	for _, f := range config.Fallbacks {
		all = append(all, f.TLSConfig)
	}
	for _, c := range all {
		switch {
		case c == nil:
		case least:
			c.MinVersion = version
		default:
			c.MaxVersion = version
		}
	}
	return known
}
