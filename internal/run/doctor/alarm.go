package doctor

import (
	"context"
	"time"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/run/stages"
)

// Alarm sends the webhook a test message. It leaves the heartbeat alone, whose monitor would take a call for a good run.
func Alarm(ctx context.Context, s config.Settings, now time.Time) Check {
	if s.Alarms.Webhook == "" {
		return check("alarms", Problem, "there is no webhook to test: set alarms.webhook or PANNIER_ALARMS_WEBHOOK")
	}
	if err := alarm.Test(ctx, s.Alarms, stages.Date(s, now)); err != nil {
		return check("alarms", Problem, "%v and alarms.format", err)
	}
	if s.Alarms.Format == options.Teams {
		return check("alarms", OK, "Teams accepted the test alarm, but a workflow answers with success even if it then fails: "+
			"look for the card in the channel, or else in the workflow's run history")
	}
	return check("alarms", OK, "the webhook accepted the test alarm: see that it arrived")
}
