package site

import (
	"context"
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pannier-go/pannier/internal/value/valuation"
)

func TestJobsAreSharedBoundedAndDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		js := newJobs(valuation.Engine{})
		defer js.close()
		ctx, now := t.Context(), time.Time{}
		var started, stopped atomic.Int32
		var quick int
		endless := func(n int) task[int] {
			return task[int]{key: strconv.Itoa(n), large: true, do: func(ctx context.Context, _ valuation.Engine) (int, error) {
				started.Add(1)
				<-ctx.Done()
				stopped.Add(1)
				return 0, ctx.Err()
			}}
		}
		endless(0).ask(js, false)
		if synctest.Wait(); started.Load() != 0 {
			t.Error("a job started unasked")
		}
		for range 5 { // asking keeps it alive past its idle time
			if !isPending(endless(0).ask(js, true).wait(ctx, now)) {
				t.Error("an endless job ended")
			}
			time.Sleep(idleTime / 2)
		}
		small := task[int]{key: "small", do: func(context.Context, valuation.Engine) (int, error) { quick++; return 7, nil }}
		for range 2 {
			if o := small.ask(js, true).wait(ctx, time.Now().Add(time.Second)); o.Value == nil || *o.Value != 7 || quick != 1 {
				t.Errorf("beside a large job, a small one gave %v after %d starts", o, quick)
			}
		}
		for n := 1; n <= mostPending; n++ {
			if o := endless(n).ask(js, true).wait(ctx, now); (o.Err != nil) != (n == mostPending) {
				t.Errorf("job %d: %v", n, o.Err)
			}
		}
		if synctest.Wait(); started.Load() != 1 || stopped.Load() != 0 {
			t.Errorf("%d large jobs started and %d stopped, want 1 and 0", started.Load(), stopped.Load())
		}
		time.Sleep(2 * idleTime)
		if synctest.Wait(); stopped.Load() != started.Load() || len(js.all) != 1 {
			t.Errorf("with nobody asking, %d of %d stopped and %d are kept", stopped.Load(), started.Load(), len(js.all))
		}
	})
}
