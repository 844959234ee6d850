//go:build linux

package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const httpReaders = 100

// loadLookingGlass makes many readers request the most expensive pages, each without a
// pause. Half of them do not accept gzip.
func (t *trial) loadLookingGlass(ctx context.Context) error {
	paths := []string{"/", "/routes", "/metrics", "/alice/routes/table/master", "/peer?view=adj-out-post&peer=" + t.network.clientAddress(1, ipv4).String()}
	client := &http.Client{Transport: &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: httpReaders}}
	defer client.CloseIdleConnections()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// The time starts with the first response, and is long enough for five times the
	// wanted number of probes.
	answered := sync.OnceFunc(func() { time.AfterFunc(5*time.Duration(t.probes)*probeInterval, cancel) })
	readers, ctx := errgroup.WithContext(ctx)
	for i := range httpReaders {
		readers.Go(func() error {
			request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+t.network.http.String()+paths[i%len(paths)], nil)
			if err == nil && i%2 == 0 {
				request.Header.Set("Accept-Encoding", "gzip")
			}
			for err == nil {
				err = fetch(client, request, answered)
			}
			if ctx.Err() != nil {
				return nil
			}
			return err
		})
	}
	return readers.Wait()
}

func fetch(client *http.Client, request *http.Request, answered func()) error {
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusOK:
		answered()
	case http.StatusServiceUnavailable:
	default:
		return fmt.Errorf("%v: %s", request.URL, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}
