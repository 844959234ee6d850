package web

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRequestsPastTheRateWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		served, began := 0, time.Now()
		handler := limitRequests(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { served++ }))
		for range 4 * requestRate {
			handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil))
		}
		assert.Equal(t, 4*requestRate, served)
		assert.InDelta(t, 3, time.Since(began).Seconds(), 0.01)
	})
}

func TestUnpackingPastTheRateWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		text := bytes.Repeat([]byte("route\n"), 500)
		body, err := compress(func(w io.Writer) error { _, err := w.Write(text); return err })
		require.NoError(t, err)
		s, w, began := &site{decompressLimit: perSecond(1000)}, httptest.NewRecorder(), time.Now()
		s.send(w, httptest.NewRequest(http.MethodGet, "/", nil), http.StatusOK, "text/plain", body)
		assert.Equal(t, text, w.Body.Bytes())
		assert.InDelta(t, 2, time.Since(began).Seconds(), 0.01)
	})
}
