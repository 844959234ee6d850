package main

import (
	"context"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/sirupsen/logrus"
)

// pingsPerInterval allows a few slow answers before systemd restarts the server.
const pingsPerInterval = 4

// watchdogInterval is the unit's WatchdogSec, or 0 if nothing watches this process.
func watchdogInterval() time.Duration {
	interval, _ := daemon.SdWatchdogEnabled(false)
	return interval
}

// pingWatchdog tells systemd that the server is alive, each time that askTables gets an
// answer from the routing goroutine. It returns when ctx ends.
func pingWatchdog(ctx context.Context, log logrus.FieldLogger, askTables func(context.Context) error) {
	interval := watchdogInterval()
	if interval <= 0 {
		return
	}
	for ctx.Err() == nil {
		if askTables(ctx) == nil {
			notifySystemd(log, daemon.SdNotifyWatchdog)
		}
		select {
		case <-time.After(interval / pingsPerInterval):
		case <-ctx.Done():
		}
	}
}
