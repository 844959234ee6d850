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

const crowdSize = 100

// crowd has readers ask for the dearest answers, each again as soon as it has one. Every
// other reader does not take gzip.
func (t *trial) crowd(ctx context.Context) error {
	paths := []string{"/", "/routes", "/metrics", "/alice/routes/table/master", "/peer?view=adj-out-post&peer=" + t.network.clientAddress(1).String()}
	client := &http.Client{Transport: &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: crowdSize}}
	defer client.CloseIdleConnections()
	ctx, disperse := context.WithCancel(ctx)
	defer disperse()
	// The time starts with the first answer, and is enough for five times the single routes.
	answered := sync.OnceFunc(func() { time.AfterFunc(5*time.Duration(t.probes)*probeInterval, disperse) })
	readers, ctx := errgroup.WithContext(ctx)
	for i := range crowdSize {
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
