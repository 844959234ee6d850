package web

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
)

// gzipped is a compressed response, so that a client which reads slowly holds little memory.
type gzipped []byte

var compressors = sync.Pool{New: func() any {
	w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is valid
	return w
}}

func compress(write func(io.Writer) error) (gzipped, error) {
	var out bytes.Buffer
	z := compressors.Get().(*gzip.Writer)
	defer compressors.Put(z)
	z.Reset(&out)
	if err := write(z); err != nil {
		return nil, err
	}
	err := z.Close()
	return out.Bytes(), err
}

func (s *site) send(w http.ResponseWriter, r *http.Request, status int, contentType string, p gzipped) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Vary", "Accept-Encoding")
	if acceptsGzip(r) {
		w.Header().Set("Content-Encoding", "gzip")
		w.Header().Set("Content-Length", strconv.Itoa(len(p)))
		w.WriteHeader(status)
		_, _ = w.Write(p)
		return
	}
	w.WriteHeader(status)
	if plain, err := gzip.NewReader(bytes.NewReader(p)); err == nil {
		_, _ = io.Copy(w, limitedReader{plain, r.Context(), s.decompressLimit})
	}
}

func acceptsGzip(r *http.Request) bool {
	for offer := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		if name, weight, weighed := strings.Cut(strings.ReplaceAll(offer, " ", ""), ";q="); name == "gzip" {
			return !weighed || strings.Trim(weight, "0.") != ""
		}
	}
	return false
}
