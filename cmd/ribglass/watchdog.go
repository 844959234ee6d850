package main

import (
	"context"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/sirupsen/logrus"
)

// feedsPerInterval lets a few slow answers pass before systemd acts.
const feedsPerInterval = 4

// watchdogInterval is the unit's WatchdogSec, or 0 if nothing watches this process.
func watchdogInterval() time.Duration {
	interval, _ := daemon.SdWatchdogEnabled(false)
	return interval
}

// feedWatchdog tells systemd that the server lives, each time that askTables gets an
// answer from the goroutine that routes. It returns when ctx ends.
func feedWatchdog(ctx context.Context, log logrus.FieldLogger, askTables func(context.Context) error) {
	interval := watchdogInterval()
	if interval <= 0 {
		return
	}
	for ctx.Err() == nil {
		if askTables(ctx) == nil {
			notifySystemd(log, daemon.SdNotifyWatchdog)
		}
		select {
		case <-time.After(interval / feedsPerInterval):
		case <-ctx.Done():
		}
	}
}
