package risk

import (
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// PolicyJob returns the job of valuing a stored run's policies again, in its market and by its method.
func PolicyJob(run *ledger.Run) (policy.Job, error) {
	s, err := open(run)
	if err != nil {
		return policy.Job{}, err
	}
	return policy.JobOf(s.book, s.rows(), s.market, s.settings.Price), nil
}
