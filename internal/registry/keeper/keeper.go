// Package keeper refreshes a running server's IRR and PeeringDB data on a schedule, has it
// applied, and reports its age and the members whose data has a problem. It writes the
// same files as `ribglass irr refresh`, and never changes the configuration's text.
package keeper

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/internal/registry/irr"
	"github.com/ribglass/ribglass/internal/registry/peeringdb"
)

const (
	retryWait = 5 * time.Minute
	// While many sets lack data, as at a first start, what has come is applied this often.
	catchUpInterval = time.Minute
	confirmPoll     = time.Second
	idleWait        = time.Hour
)

// Transactions is the owner of the running configuration.
type Transactions interface {
	Config() *config.Config
	Current() revision.Revision
	// Refresh reads the files that the running configuration names, and applies them.
	Refresh(context.Context) error
}

// A Keeper follows the irr and peeringdb sections of the configuration.
type Keeper struct {
	transactions Transactions
	log          logrus.FieldLogger
	next         atomic.Pointer[config.Config] // one that Run has not seen yet
	wake         chan struct{}

	mu       sync.Mutex
	failures failures

	// These belong to Run.
	cfg          *config.Config
	peeringDB    *peeringdb.Client
	askAt        time.Time // when PeeringDB is asked next
	schedule     schedule
	unapplied    bool      // the files are newer than what is in force
	urgent       bool      // and some member has no data until they are applied
	waitingSince time.Time // when no member last waited for that
	applyAt      time.Time // after a refusal, the next attempt
}

// failures holds the errors that are not recorded in files.
type failures struct{ irr, peeringDB, apply string }

// New returns a keeper that does nothing until Run.
func New(transactions Transactions, version string, log logrus.FieldLogger) *Keeper {
	return &Keeper{transactions: transactions, log: log, wake: make(chan struct{}, 1), peeringDB: peeringdb.NewClient(version)}
}

// Prepare is a transaction.Participant. It never fails: routing does not depend on a registry.
func (k *Keeper) Prepare(cfg *config.Config) (finish func(commit bool), err error) {
	return func(commit bool) {
		if !commit {
			return
		}
		k.next.Store(cfg)
		select {
		case k.wake <- struct{}{}:
		default:
		}
	}, nil
}

// Run refreshes until ctx ends. Prepare must have given it a configuration.
func (k *Keeper) Run(ctx context.Context) {
	for ctx.Err() == nil {
		if cfg := k.next.Swap(nil); cfg != nil {
			k.follow(cfg)
		}
		if !k.urgent {
			k.waitingSince = time.Now()
		}
		k.refreshPeeringDB(ctx)
		k.refreshIRR(ctx)
		k.apply(ctx)
		select {
		case <-time.After(k.untilDue()):
		case <-k.wake:
		case <-ctx.Done():
		}
	}
}

func (k *Keeper) follow(cfg *config.Config) {
	if old := k.cfg; old != nil && (old.IRR.Directory != cfg.IRR.Directory || old.IRR.Server != cfg.IRR.Server || !slices.Equal(old.IRR.Sources, cfg.IRR.Sources)) {
		k.schedule.restart()
	}
	k.cfg, k.askAt, k.applyAt = cfg, time.Time{}, time.Time{}
	k.schedule.follow(cfg, irr.ASSets(cfg), time.Now())
	k.note(func(f *failures) {
		if cfg.IRRRefresh.Interval == 0 {
			f.irr = ""
		}
	})
}

func (k *Keeper) asksPeeringDB() bool { return k.cfg.PeeringDB != nil && k.cfg.PeeringDB.Refresh > 0 }

func (k *Keeper) refreshPeeringDB(ctx context.Context) {
	if !k.asksPeeringDB() || time.Now().Before(k.askAt) {
		return
	}
	result, err := k.peeringDB.Refresh(ctx, k.cfg.PeeringDB, peeringdb.Members(k.cfg))
	k.askAt = result.Next
	if !result.Asked {
		return
	}
	k.note(func(f *failures) { f.peeringDB = errorText(err) })
	if err != nil {
		k.log.WithError(err).WithField("retry", result.Next.Format(time.RFC3339)).Warn("PeeringDB's data stays as it was")
		return
	}
	k.log.Info("PeeringDB's data is refreshed")
	k.unapplied, k.urgent = true, true
	// New AS-SETs are expanded before they are applied, so that no member waits for them.
	if outline, err := config.ParseOutline(k.cfg.Text(), k.cfg.Name, k.cfg.Dir); err == nil {
		k.schedule.follow(k.cfg, irr.ASSets(outline), time.Now())
	}
}

// refreshIRR expands only a few sets, so that a new member does not wait for a whole round.
func (k *Keeper) refreshIRR(ctx context.Context) {
	settings := k.cfg.IRRRefresh
	batch := k.schedule.take(time.Now(), 8*settings.Jobs)
	if len(batch) == 0 {
		return
	}
	known := irr.Failures(k.cfg.IRR, batch)
	failed := map[string]bool{}
	for _, name := range batch {
		failed[name] = true // until it has a result
	}
	options := irr.Options{Program: "bgpq4", Jobs: settings.Jobs, Timeout: settings.Timeout}
	err := irr.Refresh(ctx, k.cfg.IRR, batch, options, func(r irr.Result) {
		log := k.log.WithField("set", r.ASSet)
		switch {
		case ctx.Err() != nil:
		case r.Err == nil:
			delete(failed, r.ASSet)
			k.unapplied, k.urgent = true, k.urgent || !config.HasIRRData(k.cfg, r.ASSet)
			if r.Changed || known[r.ASSet] != "" {
				log.WithFields(logrus.Fields{"ipv4": r.IPv4, "ipv6": r.IPv6, "origins": r.Origins}).Info("new IRR data")
			}
		case known[r.ASSet] == "":
			log.WithError(r.Err).Warn("a set cannot be refreshed; its data stays as it was")
		}
	})
	if ctx.Err() != nil {
		return
	}
	k.schedule.retry(slices.Collect(maps.Keys(failed)), time.Now())
	k.note(func(f *failures) {
		if err != nil && f.irr == "" {
			k.log.WithError(err).Error("IRR data cannot be refreshed")
		}
		f.irr = errorText(err)
	})
}

// apply waits for the end of a round, unless a member has no data until then.
func (k *Keeper) apply(ctx context.Context) {
	now := time.Now()
	soon := k.urgent && (!k.schedule.hasNewSets() || now.Sub(k.waitingSince) > catchUpInterval)
	if !k.unapplied || now.Before(k.applyAt) || k.schedule.inRound() && !soon || ctx.Err() != nil {
		return
	}
	if k.transactions.Current().Unconfirmed() {
		k.applyAt = now.Add(confirmPoll)
		return
	}
	err := k.transactions.Refresh(ctx) // it logs the outcome
	k.note(func(f *failures) { f.apply = errorText(err) })
	k.waitingSince = time.Now()
	if err != nil {
		k.applyAt = time.Now().Add(min(retryWait, cmp.Or(k.cfg.IRRRefresh.Interval, retryWait)))
		return
	}
	k.unapplied, k.urgent = false, false
}

func (k *Keeper) untilDue() time.Duration {
	wait := min(idleWait, k.schedule.untilDue(time.Now()))
	if k.asksPeeringDB() {
		wait = min(wait, time.Until(k.askAt))
	}
	if k.unapplied {
		wait = min(wait, time.Until(k.applyAt))
	}
	return wait
}

func (k *Keeper) note(change func(*failures)) {
	k.mu.Lock()
	defer k.mu.Unlock()
	change(&k.failures)
}

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}
