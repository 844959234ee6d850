package main

import (
	"context"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"
)

func TestAServerFeedsTheWatchdog(t *testing.T) {
	t.Setenv("WATCHDOG_USEC", "400000")
	p := startServe(t, "{asn: 64500, router-id: 192.0.2.1, listen: [], api: off}")
	defer p.systemd.Close() // so that no later notification waits for a reader
	p.expectStates("READY=1", "WATCHDOG=1", "WATCHDOG=1")
}

func TestTheWatchdogIsNotFedWhileTheTablesDoNotAnswer(t *testing.T) {
	socket := &net.UnixAddr{Net: "unixgram", Name: filepath.Join(t.TempDir(), "n")}
	systemd, err := net.ListenUnixgram(socket.Net, socket)
	require.NoError(t, err)
	defer systemd.Close()
	t.Setenv("NOTIFY_SOCKET", socket.Name)
	t.Setenv("WATCHDOG_USEC", "1000")
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	questions := 0
	pingWatchdog(ctx, logrus.New(), func(ctx context.Context) error {
		questions++
		if questions > 1 {
			cancel() // stuck until the end
		}
		return ctx.Err()
	})
	notifySystemd(logrus.New(), "STOPPING=1")
	(&servedProcess{T: t, systemd: systemd}).expectStates("WATCHDOG=1", "STOPPING=1")
}
