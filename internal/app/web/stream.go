package web

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"time"

	"github.com/ribglass/ribglass/speaker"
)

// These handlers answer other looking glasses. Their errors are plain text, and a listing
// that fails half-way aborts the connection, so that neither is taken for an empty table.

const (
	streamTimeout = 10 * time.Minute // for one listing
	streamPiece   = 256 << 10        // bytes of a listing between two writes
)

// summary answers with JSON that is made from the latest snapshot.
func summary[Answer any](s *site, answer func(*http.Request, *snapshot) (Answer, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer cancel()
		var body gzipped
		now, err := s.snapshots.get(ctx)
		if err == nil {
			err = s.pages.run(ctx, func(*job) error {
				a, err := answer(r, now)
				if err != nil {
					return err
				}
				body, err = compress(func(w io.Writer) error { return json.NewEncoder(w).Encode(visible(accessOf(r), a)) })
				return err
			})
		}
		if err != nil {
			refuse(w, r, err)
			return
		}
		s.send(w, r, http.StatusOK, "application/json", body)
	}
}

// A routeStream is a JSON object: the keys of head, and then "routes".
type routeStream[Head, Row any] struct {
	head    Head
	queries []speaker.Query
	// fill overwrites the row, which is reused, and reports whether the route is listed.
	fill func(*Row, *speaker.Query, *speaker.Route) bool
}

// stream answers with a listing, in pieces, so that its size costs no memory.
func stream[Head, Row any](s *site, plan func(context.Context, *http.Request) (*routeStream[Head, Row], error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), streamTimeout)
		defer cancel()
		begun := false
		send := func(piece *bytes.Buffer) error {
			begun = true
			w.Header().Set("Content-Type", "application/json")
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))
			_, err := piece.WriteTo(w)
			return err
		}
		err := s.streams.run(ctx, func(j *job) error {
			l, err := plan(ctx, r)
			if err != nil {
				return err
			}
			return l.write(ctx, s.speaker, accessOf(r), func(piece *bytes.Buffer) error {
				return j.pause(ctx, func() error { return send(piece) })
			})
		})
		if err != nil && begun {
			panic(http.ErrAbortHandler)
		}
		if err != nil {
			refuse(w, r, err)
		}
	}
}

func (l *routeStream[Head, Row]) write(ctx context.Context, sp *speaker.Speaker, a *access, send func(*bytes.Buffer) error) error {
	var (
		piece   bytes.Buffer
		row     Row
		listed  speaker.Route // outside the loop, where it would be allocated for each route
		failed  error
		comma   string
		encoder = json.NewEncoder(&piece)
	)
	if err := encoder.Encode(visible(a, l.head)); err != nil {
		return err
	}
	piece.Truncate(piece.Len() - len("}\n"))
	piece.WriteString(`,"routes":[`)
	for _, q := range l.queries {
		err := sp.Routes(ctx, q, func(r speaker.Route) bool {
			if listed = r; !l.fill(&row, &q, &listed) {
				return true
			}
			piece.WriteString(comma)
			comma, failed = ",", encoder.Encode(visible(a, &row))
			if failed == nil && piece.Len() >= streamPiece {
				failed = send(&piece)
			}
			return failed == nil
		})
		if err := cmp.Or(failed, err); err != nil {
			return err
		}
	}
	piece.WriteString("]}\n")
	return send(&piece)
}
