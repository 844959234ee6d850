// Package peeringdb keeps the file that holds PeeringDB's records of the members, and of
// the networks that want no route server in their paths. It stays within PeeringDB's query
// limits (https://docs.peeringdb.com/howto/work_within_peeringdbs_query_limits/), and
// replaces the file only if every answer is valid. It does not notify a running speaker.
package peeringdb

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

const (
	// PeeringDB asks for lists of up to 150 AS numbers, and for 2 s between queries. It allows
	// 40 queries a minute with a key, and 20 without.
	batchSize        = 150
	gapWithKey       = 2 * time.Second
	gapWithoutKey    = 3 * time.Second
	requestTimeout   = time.Minute
	maxAnswer        = 64 << 20
	longestRetryWait = 24 * time.Hour

	// With these fields alone, an answer stays under 100 KB. PeeringDB repeats a larger one
	// only once an hour.
	fields = "asn,irr_as_set,info_prefixes4,info_prefixes6,info_never_via_route_servers"
)

// A Client remembers when it last asked. Calls of its methods must not overlap.
type Client struct {
	http      http.Client
	userAgent string
	lastReply time.Time
	failure   Failure // the last one, in case it cannot be written
}

// NewClient returns a client that names this version of the program to PeeringDB.
func NewClient(version string) *Client {
	return &Client{userAgent: "ribglass/" + version, http: http.Client{
		Timeout: requestTimeout,
		// The key goes to the configured address alone.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// A refusal is an answer other than 200.
type refusal struct {
	text       string
	retryAfter time.Duration
}

func (r *refusal) Error() string { return r.text }

// networks asks for the networks that match a filter.
func (c *Client) networks(ctx context.Context, settings *config.PeeringDB, filter string) (config.Networks, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, settings.URL+"/net?"+filter+"&depth=0&fields="+fields, nil)
	if err != nil {
		return nil, err
	}
	request.Close = true // the next refresh is hours away
	request.Header.Set("User-Agent", c.userAgent)
	request.Header.Set("Accept", "application/json")
	gap := gapWithoutKey
	if settings.APIKey.IsSet() {
		request.Header.Set("Authorization", "Api-Key "+settings.APIKey.Reveal())
		gap = gapWithKey
	}
	select {
	case <-time.After(time.Until(c.lastReply.Add(gap))):
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	defer func() { c.lastReply = time.Now() }()
	response, err := c.http.Do(request)
	if err != nil {
		return nil, withoutURL(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer+1))
	switch {
	case response.StatusCode != http.StatusOK:
		return nil, refusalOf(response, body, settings.APIKey)
	case err != nil:
		return nil, err
	case len(body) > maxAnswer:
		return nil, fmt.Errorf("an answer of more than %d MB", maxAnswer>>20)
	}
	networks, err := config.ParseNetworks(body)
	if err != nil {
		return nil, fmt.Errorf("a bad answer: %w", err)
	}
	return networks, nil
}

// withoutURL drops the query, with its 150 numbers, from the message of a failed request.
func withoutURL(err error) error {
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	}
	return err
}

func refusalOf(response *http.Response, body []byte, key config.Secret) *refusal {
	r := &refusal{text: fmt.Sprintf("HTTP %d %s", response.StatusCode, http.StatusText(response.StatusCode))}
	var details struct {
		Message string
		Meta    struct{ Error string }
	}
	_ = json.Unmarshal(body, &details) // a proxy's page has no details
	if message := cmp.Or(details.Message, details.Meta.Error, response.Header.Get("Location")); message != "" {
		if key.IsSet() {
			message = strings.ReplaceAll(message, key.Reveal(), config.Hidden)
		}
		r.text += fmt.Sprintf(": %.200q", message)
	}
	switch {
	case response.StatusCode == http.StatusUnauthorized && key.IsSet():
		r.text += "; check peeringdb.api-key"
	case response.StatusCode == http.StatusTooManyRequests && !key.IsSet():
		r.text += "; peeringdb.api-key raises the limit"
	}
	// RFC 9110 §10.2.3.
	after := response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(after, 10, 32); err == nil {
		r.retryAfter = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(after); err == nil {
		r.retryAfter = time.Until(date)
	}
	r.retryAfter = min(r.retryAfter, longestRetryWait)
	return r
}
