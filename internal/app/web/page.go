package web

import (
	"bufio"
	"context"
	"embed"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/app/moment"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/peername"
)

const (
	pageSize     = 100 // peers, routes or paths
	maxParameter = 512 // bytes
)

//go:embed templates static
var files embed.FS

func serveStatic(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "max-age=600")
	http.ServeFileFS(w, r, files, "static/"+r.PathValue("name"))
}

// A request is a page's parameters, and what every page knows.
type request struct {
	url.Values
	access *access
	config *config.Config
	names  *peername.Index // of config
	now    *snapshot

	moment moment.Moment
	at     *momentRow // nil without the parameter at

	// For a page of the past, goBack replaces these, and config, names and now.
	tables       history.Tables
	pages, scans *workQueue
}

func (r *request) text(name string) string { return strings.TrimSpace(r.Get(name)) }

// A frame is what a template is given: the page's JSON, and what surrounds it.
type frame[T any] struct {
	Page    T
	Query   url.Values
	ASN     uint32
	Version string
	Notice  string
	Archive bool // it is switched on
	Public  bool // the page has only its publicFields
}

// With returns a link to this page with some parameters changed, or removed if empty.
func (f frame[T]) With(pairs ...string) string {
	query := maps.Clone(f.Query)
	query.Del("live")
	for i := 0; i < len(pairs); i += 2 {
		query.Set(pairs[i], pairs[i+1])
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return "?" + query.Encode()
}

// Kept returns the parameters that stay when the page is shown at another time.
func (f frame[T]) Kept() url.Values {
	query := maps.Clone(f.Query)
	for _, name := range []string{"at", "until", "live", "after", "before", "older", "page"} {
		query.Del(name)
	}
	return query
}

// page serves what build returns as JSON, or through the template of that name.
func page[T any](s *site, name string, build func(context.Context, *request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer cancel()
		var (
			content T
			body    gzipped
		)
		req, err := s.parse(ctx, r)
		if err == nil {
			content, err = build(ctx, req)
		}
		if err == nil {
			err = s.pages.run(ctx, func(*job) (err error) {
				body, err = render(s, req, name, content)
				return err
			})
		}
		status := http.StatusOK
		if err != nil {
			f := failureOf(req.access, err)
			status = f.Status
			if status == http.StatusServiceUnavailable {
				w.Header().Set("Retry-After", "2")
			}
			body, err = render(s, req, "failure", f)
			if err != nil {
				refuse(w, r, err)
				return
			}
		}
		if req.wantsJSON() {
			s.send(w, r, status, "application/json", body)
		} else {
			s.send(w, r, status, "text/html; charset=utf-8", body)
		}
	}
}

func (r *request) wantsJSON() bool { return r.Get("format") == "json" }

// parse returns a request even with an error, because the error page needs one.
func (s *site) parse(ctx context.Context, r *http.Request) (*request, error) {
	req := &request{access: accessOf(r), config: s.speaker.Config(), tables: s.speaker, pages: s.pages, scans: s.scans}
	req.names = s.peerIndex(req.access, req.config)
	var err error
	req.Values, err = url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return req, badRequest("the link is malformed: %v", err)
	}
	for name, values := range req.Values {
		if len(values) > 1 || len(name)+len(values[0]) > maxParameter {
			req.Values = url.Values{"format": {req.Get("format")}}
			return req, badRequest("the parameter %.32q is repeated, or longer than %d bytes", name, maxParameter)
		}
	}
	if format := req.Get("format"); format != "" && format != "json" {
		return req, badRequest("there is no format %q: want json, or none", format)
	}
	if err := req.parseMoment(); err != nil {
		return req, err
	}
	req.now, err = s.snapshots.get(ctx)
	return req, err
}

func render[T any](s *site, req *request, name string, content T) (gzipped, error) {
	content = visible(req.access, content)
	return compress(func(w io.Writer) error {
		if req.wantsJSON() {
			return json.NewEncoder(w).Encode(content)
		}
		f := frame[T]{Page: content, Query: req.Values, ASN: req.config.ASN, Version: s.Version, Archive: req.config.Archive != nil, Public: req.access.public}
		if req.now != nil && req.moment.IsZero() {
			f.Notice = whyNotReady(req.now.Status)
		}
		buffered := bufio.NewWriter(w)
		if err := s.renderer.execute(buffered, name+".html", visible(req.access, req.at), f); err != nil {
			return err
		}
		return buffered.Flush()
	})
}

// paging gives the position of a page in a list. Previous and Next are parameter values
// for the neighbouring pages, and are empty at the ends.
type paging struct {
	Total    int    `json:"total"`
	First    int    `json:"first"` // from 1
	Last     int    `json:"last"`
	Previous string `json:"previous,omitempty"`
	Next     string `json:"next,omitempty"`
}

// pageOf returns the last page for a number that is too high, because the list may have shrunk.
func pageOf[T any](req *request, all []T) ([]T, paging, error) {
	number := 1
	if text := req.text("page"); text != "" {
		var err error
		number, err = strconv.Atoi(text)
		if err != nil || number < 1 {
			return nil, paging{}, badRequest("page %q: want a number from 1", text)
		}
	}
	number = min(number, max(len(all)-1, 0)/pageSize+1)
	start := (number - 1) * pageSize
	p := paging{Total: len(all), First: min(start+1, len(all)), Last: min(start+pageSize, len(all))}
	if number > 1 {
		p.Previous = strconv.Itoa(number - 1)
	}
	if p.Last < len(all) {
		p.Next = strconv.Itoa(number + 1)
	}
	return all[start:p.Last], p, nil
}
