package peeringdb

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/registry/registrytest"
)

const key = "key-of-the-exchange"

// A rig has a stand-in without sockets, and members 1 to n, each with a record.
type rig struct {
	registrytest.PeeringDB
	t        *testing.T
	settings *config.PeeringDB
	members  []uint32
	client   *Client
}

func withRig(t *testing.T, n uint32, test func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, settings: &config.PeeringDB{URL: "https://peeringdb.invalid/api", Refresh: 24 * time.Hour, File: filepath.Join(t.TempDir(), "irr", "nets.json")}}
		networks := []config.Network{{ASN: 64666, NeverViaRouteServers: true}}
		for asn := uint32(1); asn <= n; asn++ {
			r.members, networks = append(r.members, asn), append(networks, config.Network{ASN: asn, ASSet: "AS-A", Prefixes4: 10})
		}
		r.Set(networks...)
		r.restart()
		test(t, r)
	})
}

func (r *rig) restart() {
	r.client = NewClient("v1.2.3")
	r.client.http.Transport = r
}

func (r *rig) refresh() (Result, error) {
	return r.client.Refresh(r.t.Context(), r.settings, r.members)
}

func (r *rig) mustRefresh() config.Networks {
	_, err := r.refresh()
	require.NoError(r.t, err)
	networks, err := config.ReadNetworks(r.settings.File)
	require.NoError(r.t, err)
	return networks
}

func TestRequestsStayWithinTheLimits(t *testing.T) {
	for secret, perMinute := range map[string]int{"": 20, key: 40} {
		withRig(t, 6100, func(t *testing.T, r *rig) {
			r.settings.APIKey = config.NewSecret(secret)
			networks := r.mustRefresh()
			assert.Len(t, networks, 6101)
			assert.Equal(t, config.Network{ASN: 6100, ASSet: "AS-A", Prefixes4: 10}, networks[6100])
			assert.Equal(t, []config.Range{{Min: 64666, Max: 64666}}, networks.NeverViaRouteServers())

			requests := r.TakeRequests()
			require.Len(t, requests, 41+1)
			for i, request := range requests {
				assert.Less(t, strings.Count(request.URL.Query().Get("asn__in"), ","), 150)
				assert.Equal(t, "ribglass/v1.2.3", request.UserAgent())
				assert.Equal(t, map[string]string{key: "Api-Key " + key}[secret], request.Header.Get("Authorization"))
				if i > 0 {
					assert.GreaterOrEqual(t, request.Time.Sub(requests[i-1].Time), 2*time.Second)
				}
				if i >= perMinute {
					assert.GreaterOrEqual(t, request.Time.Sub(requests[i-perMinute].Time), time.Minute)
				}
			}
		})
	}
}

func TestOnlyWhatIsDueIsAsked(t *testing.T) {
	withRig(t, 3, func(t *testing.T, r *rig) {
		r.mustRefresh()
		due := time.Now().Add(24 * time.Hour)
		r.TakeRequests()
		time.Sleep(time.Hour)

		r.restart()
		r.members = append(r.members[1:], 99) // PeeringDB has no record of it
		for range 2 {
			result, err := r.refresh()
			require.NoError(t, err)
			assert.WithinDuration(t, due, result.Next, gapWithoutKey, "a new member does not make the others' data younger")
		}
		requests := r.TakeRequests()
		require.Len(t, requests, 1)
		assert.Equal(t, "99", requests[0].URL.Query().Get("asn__in"))

		time.Sleep(time.Until(due))
		assert.NotContains(t, r.mustRefresh(), uint32(1), "it has left")
		assert.Len(t, r.TakeRequests(), 2)
	})
}

func answer(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func TestAFailureKeepsTheFileAndDelaysTheNextRequest(t *testing.T) {
	for _, c := range []struct {
		fault http.HandlerFunc
		want  string
		wait  time.Duration
	}{
		{answer(429, `{"message": "Request was throttled."}`, "Retry-After", "3600"), `HTTP 429 Too Many Requests: "Request was throttled."`, time.Hour},
		{answer(429, "", "Retry-After", "4000000000"), "HTTP 429", 24 * time.Hour},
		{answer(401, `{"meta": {"error": "Invalid API key `+key+`"}}`), `"Invalid API key <hidden>"; check peeringdb.api-key`, retryWait},
		{answer(302, "", "Location", "https://elsewhere.invalid/"), "elsewhere.invalid", retryWait},
		{answer(503, "<html>"), "HTTP 503", retryWait},
		{answer(200, "<html>"), "line 1: not JSON", retryWait},
		{answer(200, `{"data": [{"asn": 1}, {"as`), "not JSON", retryWait},
		{answer(200, `{"meta": {}}`), "want PeeringDB's list", retryWait},
		{answer(200, `{"data": []}`), "no members in an answer, where there were 9", retryWait},
	} {
		withRig(t, 9, func(t *testing.T, r *rig) {
			r.settings.APIKey = config.NewSecret(key)
			good := r.mustRefresh().Text()
			time.Sleep(r.settings.Refresh)
			r.TakeRequests()
			r.Fail(c.fault)
			result, err := r.refresh()
			require.ErrorContains(t, err, c.want)
			assert.Equal(t, c.wait, time.Until(result.Next))
			assert.Equal(t, err.Error(), LastFailure(r.settings).Error)
			kept, _ := os.ReadFile(r.settings.File)
			assert.Equal(t, good, kept)

			r.Fail(nil)
			r.restart()
			time.Sleep(c.wait - time.Second)
			r.mustRefresh()
			assert.Len(t, r.TakeRequests(), 1, "only the one that failed")
			time.Sleep(time.Second)
			r.mustRefresh()
			assert.Len(t, r.TakeRequests(), 2)
			assert.Zero(t, LastFailure(r.settings))
		})
	}
}

func TestTheNeverViaListIsNotEmptiedAtOnce(t *testing.T) {
	withRig(t, 0, func(t *testing.T, r *rig) {
		var listed []config.Network
		for asn := range uint32(suspiciousLoss) {
			listed = append(listed, config.Network{ASN: 100 + asn, NeverViaRouteServers: true})
		}
		r.Set(listed...)
		r.mustRefresh()
		time.Sleep(r.settings.Refresh)
		r.Set()
		_, err := r.refresh()
		assert.ErrorContains(t, err, "no never-via-route-servers networks in an answer, where there were 5")
	})
}

func TestAFileThatCannotBeWrittenStillDelaysTheNextRequest(t *testing.T) {
	withRig(t, 1, func(t *testing.T, r *rig) {
		require.NoError(t, os.WriteFile(filepath.Dir(r.settings.File), nil, 0o600))
		_, err := r.refresh()
		require.ErrorContains(t, err, "not a directory")
		result, _ := r.refresh()
		assert.False(t, result.Asked)
	})
}
