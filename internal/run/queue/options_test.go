package queue

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/queue/queuetest"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

func TestAMalformedURLIsRefusedAndNotQuoted(t *testing.T) {
	for _, text := range []string{
		"postgres://me:hunter2@127.0.0.1:port/db",
		"postgres://me:12/hunter2@127.0.0.1/db",
		"postgres://me:12?hunter2@127.0.0.1/db",
		"postgres://me:12#hunter2@127.0.0.1/db",
		"postgres://me:a@hunter2@127.0.0.1/db",
		"postgres://me:hunter2%zz@127.0.0.1/db",
		"postgres://me:hunter2/db",
		"postgres://me:hunter2@127.0.0.1/db?sslmode=maybe",
		"postgres://me@127.0.0.1/db?password=a&hunter2=b",
		"postgres:/me:hunter2@127.0.0.1/db",
		"mysql://me:hunter2@127.0.0.1/db",
		"host=127.0.0.1 password=hunter2",
	} {
		err := options.Queue{URL: options.URL(text), TimeoutSeconds: 1}.Validate()
		if err == nil || !strings.HasPrefix(err.Error(), "url: ") || strings.Contains(err.Error(), "hunter2") || Withhold(err.Error()) != err.Error() {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestAGoodURLIsNeverShown(t *testing.T) {
	for _, text := range []string{
		"postgres://me:hunter2%2F%40@127.0.0.1:5432/db?sslmode=require&application_name=desk",
		"postgresql://127.0.0.1/db?user=me&password=hunter2",
	} {
		o := options.Queue{URL: options.URL(text), TimeoutSeconds: 1}
		testkit.NoError(t, o.Validate())
		shown := fmt.Sprintf("%v %+v %#v %s %s", o, o, o, testkit.Must(json.Marshal(o))(t), Withhold(fmt.Sprintf("unknown command %q", text)))
		if strings.Contains(shown, "hunter2") {
			t.Error(shown)
		}
	}
}

func TestAWrongPasswordOrDatabaseFailsAtOnceAndShowsNoPassword(t *testing.T) {
	for says, change := range map[string]func(*url.URL){
		"password authentication failed": func(u *url.URL) { u.User = url.UserPassword(u.User.Username(), "hunter2") },
		"does not exist":                 func(u *url.URL) { u.Path = "absent" },
	} {
		u := testkit.Must(url.Parse(queuetest.Server(t)))(t)
		change(u)
		password, _ := u.User.Password()
		var log queuetest.Log
		o, logger := options.Queue{URL: options.URL(u.String()), TimeoutSeconds: patient}, slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
		for _, err := range []error{Work(t.Context(), o, 1, logger), Use(t.Context(), o, logger, valuation.Engine{}, nil)} {
			if wantError(t, err, says); strings.Contains(fmt.Sprint(err, &log), password) {
				t.Errorf("the password shows in %v or %s", err, &log)
			}
		}
	}
}

// FuzzPassword checks that a password that is not encoded is either refused or kept apart from all that errors quote.
func FuzzPassword(f *testing.F) {
	for _, seed := range []string{"plain", "1/x", "a@b", "1?host=x", "a:b", "1,x:2", "%41", "[x]"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, password string) {
		config, err := poolConfig(options.Queue{URL: options.URL("postgres://me:" + password + "@127.0.0.1:1/db?sslmode=disable"), TimeoutSeconds: 1})
		if err != nil {
			return
		}
		if c := config.ConnConfig; c.User != "me" || c.Host != "127.0.0.1" || c.Port != 1 || c.Database != "db" || len(c.Fallbacks) > 0 {
			t.Errorf("%q was read as user %q of %q on %q:%d", password, c.User, c.Database, c.Host, c.Port)
		}
	})
}
