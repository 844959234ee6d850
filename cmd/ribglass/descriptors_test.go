package main

import (
	"fmt"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestALowDescriptorLimitGetsAWarning(t *testing.T) {
	var limit syscall.Rlimit
	require.NoError(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	t.Cleanup(func() { require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)) })
	require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 256, Max: limit.Max}))
	text := "asn: 64500\nrouter-id: 192.0.2.1\nlisten: ['127.0.0.1:0']\napi: off\npeers:\n"
	for i := range 250 {
		text += fmt.Sprintf("  - {address: 127.0.1.%d, asn: 64500, passive: true}\n", i+1)
	}
	startServe(t, text).expectLog("the limit on open file descriptors is too low")
}
