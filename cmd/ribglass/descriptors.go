package main

import (
	"syscall"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/config"
)

// spareDescriptors is for the files that are read and written, for bgpq4, and for some
// clients of the API and of the looking glass.
const spareDescriptors = 64

// descriptorsNeeded counts two connections for a peer that we also connect to, because both
// can be open until one wins the collision (RFC 4271 §6.8).
func descriptorsNeeded(cfg *config.Config) uint64 {
	needed := spareDescriptors + len(cfg.Listen) + 2*len(cfg.Stations)
	if cfg.RPKI != nil {
		needed += len(cfg.RPKI.Caches)
	}
	for i := range cfg.Peers {
		needed++
		if !cfg.Peers[i].Passive {
			needed++
		}
		if cfg.Peers[i].BFD != nil {
			needed++ // each BFD session has its own source port
		}
	}
	return uint64(needed)
}

// warnOfDescriptorLimit warns at the start, and when a change needs more descriptors still.
// Go has already raised the soft limit to the hard one.
func warnOfDescriptorLimit(log logrus.FieldLogger) transaction.Participant {
	var warned uint64
	return func(cfg *config.Config) (func(commit bool), error) {
		return func(commit bool) {
			var limit syscall.Rlimit
			needed := descriptorsNeeded(cfg)
			if !commit || needed <= warned || syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
				return
			}
			if limit.Cur < needed {
				warned = needed
				log.WithFields(logrus.Fields{"limit": limit.Cur, "needed": needed, "peers": len(cfg.Peers)}).Warn(
					"the limit on open file descriptors is too low for these peers, so some sessions may not come up; raise it with LimitNOFILE in the systemd unit, or with ulimit -n")
			}
		}, nil
	}
}
