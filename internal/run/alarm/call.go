package alarm

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/hashicorp/go-retryablehttp"

	"github.com/pannier-go/pannier/internal/input/options"
)

// longestWait bounds the pause between tries, whatever Retry-After asks.
const longestWait = 10 * time.Second

// call sends one request to the URL of the setting key, if it is set.
func call(ctx context.Context, o options.Alarms, key string, to options.URL, method string, body []byte) error {
	if to == "" {
		return nil
	}
	if why := deliver(ctx, o, to, method, body); why != "" {
		return fmt.Errorf("the %s was not delivered: %s; check alarms.%s", key, why, key)
	}
	return nil
}

// deliver returns why the request failed, or "". It passes on no error's text, since that quotes the address.
func deliver(ctx context.Context, o options.Alarms, to options.URL, method string, body []byte) (why string) {
	if to == options.Withheld {
		return "these settings come from a stored run, which does not keep the address"
	}
	request, err := retryablehttp.NewRequestWithContext(ctx, method, string(to), body)
	if err != nil {
		return "the address is malformed"
	}
	request.Header.Set("User-Agent", "pannier")
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	client := retryablehttp.NewClient()
	client.Logger, client.ErrorHandler = nil, retryablehttp.PassthroughErrorHandler
	client.RetryMax, client.RetryWaitMin = 2, 250*time.Millisecond
	client.Backoff = func(least, most time.Duration, attempt int, reply *http.Response) time.Duration {
		return min(retryablehttp.DefaultBackoff(least, most, attempt, reply), longestWait)
	}
	client.HTTPClient.Timeout = time.Duration(o.TimeoutSeconds) * time.Second
	// A redirect would turn the POST into a GET, and hand the address to another host.
	client.HTTPClient.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	defer client.HTTPClient.CloseIdleConnections()

	reply, err := client.Do(request)
	if reply == nil {
		return describe(err)
	}
	_ = reply.Body.Close()
	if reply.StatusCode/100 != 2 {
		return fmt.Sprintf("the server answered %d %s", reply.StatusCode, http.StatusText(reply.StatusCode))
	}
	return ""
}

func describe(err error) string {
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "the host's name was not found"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "the server's certificate is not trusted"
	}
	if system, ok := errors.AsType[*os.SyscallError](err); ok {
		return system.Err.Error()
	}
	switch {
	case errors.Is(err, context.Canceled):
		return "the call was cancelled"
	case os.IsTimeout(err):
		return "the server did not answer in time"
	}
	return "the connection failed"
}
