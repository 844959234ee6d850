package speaker

import (
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/require"
)

// The text is what earlier versions write. It must stay readable.
func TestAHandoverIsReadAndPassedOnUnchanged(t *testing.T) {
	later := time.Now().Add(time.Hour).UTC().Format(time.RFC3339)
	text := fmt.Sprintf(`{"draining": true, "peers": [
  {"address": "192.0.2.10", "disabled": true},
  {"address": "192.0.2.11", "held_down": true, "last_error": "too many"},
  {"address": "192.0.2.12", "idle_until": %q},
  {"address": "192.0.2.13", "return_by": %[1]q},
  {"address": "192.0.2.14"}],
 "routes": [{"prefix": "203.0.113.0/24", "path_id": 7, "attrs": "BMAAAgFAAQEAQAIGAgEAAPv+"}]}`, later)
	cfg, err := ParseConfig([]byte(`{asn: 64500, router-id: 192.0.2.1, listen: [], groups: {g: {passive: true, graceful-restart: true}}, peers: [
  {address: 192.0.2.10, asn: 1, group: g}, {address: 192.0.2.11, asn: 2, group: g}, {address: 192.0.2.12, asn: 3, group: g},
  {address: 192.0.2.13, asn: 4, group: g}, {address: 192.0.2.14, asn: 5, group: g, disabled: true}]}`), "test.yaml", t.TempDir())
	require.NoError(t, err)
	var from Handover
	require.NoError(t, json.Unmarshal([]byte(text), &from))
	log, _ := test.NewNullLogger()
	s, err := Resume(cfg, &from, log)
	require.NoError(t, err)
	ctx, stop := context.WithCancelCause(t.Context())
	stopped := make(chan error, 1)
	go func() { stopped <- s.Run(ctx) }()

	want, err := ParseAttrs("nexthop=192.0.2.1 path=64510")
	require.NoError(t, err)
	var routes []Route
	require.NoError(t, s.Routes(ctx, Query{View: LocRIB}, func(r Route) bool { routes = append(routes, r); return true }))
	require.Len(t, routes, 1)
	require.Equal(t, netip.MustParsePrefix("203.0.113.0/24"), routes[0].Prefix)
	require.Equal(t, want, routes[0].Attrs)
	status, err := s.Status(ctx)
	require.NoError(t, err)
	require.True(t, status.Holding, "it waits for the peer that kept our routes")

	stop(ErrRestart)
	require.NoError(t, <-stopped)
	next, err := json.Marshal(s.Handover())
	require.NoError(t, err)
	require.JSONEq(t, text, string(next))
}
