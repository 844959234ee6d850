package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/logqueue"
	"github.com/ribglass/ribglass/speaker"
)

// A restarter is the server's side of "ribglass restart".
type restarter struct {
	program      program
	transactions *transaction.Manager
	count        uint32 // restarts so far
	failure      string // of the last
	// accepted gets at most one restart, because the transaction manager refuses all later ones.
	accepted chan *restart
}

// A restart has passed its check, and is carried out once the speaker has stopped.
type restart struct {
	handover handover
	file     *os.File
}

func (r *restarter) Restarts() (count uint32, failure string) { return r.count, r.failure }

func (r *restarter) Restart(ctx context.Context) (version string, err error) {
	next := &restart{handover: handover{Format: handoverFormat, Program: r.program, Restarts: r.count + 1}}
	err = r.transactions.HandOver(ctx, func(running transaction.Handover) (err error) {
		next.handover.Config = running
		version, err = r.program.check(ctx, &next.handover)
		if err == nil {
			next.file, err = newHandoverFile()
		}
		if err != nil {
			return fmt.Errorf("%w: %w", speaker.ErrUnable, err)
		}
		return nil
	})
	if err == nil {
		r.accepted <- next
	}
	return version, err
}

// execute replaces the process. It returns only if neither the new nor the old program can be run.
func (r *restart) execute(log *logrus.Logger) error {
	// The signal stays ignored in the new program, until that is ready to catch it.
	signal.Ignore(syscall.SIGHUP)
	if watchdogInterval() > 0 {
		notifySystemd(log, daemon.SdNotifyWatchdog) // the new program gets a whole interval to load
	}
	logqueue.For(log).Flush()
	err := r.handover.Program.exec(&r.handover, r.file)

	// The sessions are down already, and the peers keep our routes only for a while.
	log.WithError(err).Error("restarting with the old program instead")
	logqueue.For(log).Flush()
	r.handover.Failure = err.Error()
	return errors.Join(err, runningProgram.exec(&r.handover, r.file))
}
