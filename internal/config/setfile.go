package config

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ribglass/ribglass/internal/config/filecache"
	"github.com/ribglass/ribglass/internal/config/textfile"
)

// ReadPrefixSet reads files as a prefix set's `files` key does. Its error is Problems.
func ReadPrefixSet(paths ...string) (*PrefixSet, error) { return readSet(&PrefixSet{Files: paths}) }

// ReadASSet reads files as an AS set's `files` key does. Its error is Problems.
func ReadASSet(paths ...string) (*ASSet, error) { return readSet(&ASSet{Files: paths}) }

func readSet[S loadableSet](set S) (S, error) {
	if problems := set.readFiles().problems; problems != nil {
		return *new(S), problems
	}
	return set, nil
}

// A loadableSet is a *PrefixSet or an *ASSet on its way into a Config.
type loadableSet interface {
	readFiles() setReport // it normalizes too
	normalize()
	contents() (entries int, hash Hash, files []string)
}

type setReport struct {
	problems Problems
	cachedSets
}

// cachedSets are held by their Config, which keeps them in the caches for the next reload.
type cachedSets struct {
	prefixes *parsedSet[PrefixEntry]
	ranges   *parsedSet[Range]
}

// A parsedSet is what a set's files and its own entries make together.
type parsedSet[E any] struct {
	entries []E
	hash    Hash
}

var (
	parsedPrefixSets filecache.Cache[parsedSet[PrefixEntry]]
	parsedASSets     filecache.Cache[parsedSet[Range]]
)

func (s *PrefixSet) readFiles() (report setReport) {
	report.prefixes = readCached(&parsedPrefixSets, s.Files, &s.Entries, &s.Hash, AppendPrefixEntry, func() Problems {
		report = readSetFiles(s.Files, &s.Entries, prefixSyntax)
		s.normalize()
		return report.problems
	})
	return report
}

func (s *ASSet) readFiles() (report setReport) {
	report.ranges = readCached(&parsedASSets, s.Files, &s.Ranges, &s.Hash, AppendRange, func() Problems {
		report = readSetFiles(s.Files, &s.Ranges, asSyntax)
		s.normalize()
		return report.problems
	})
	return report
}

// readCached fills in a set's entries and hash from the cache, or else has parse do so. It
// returns nil for files with problems, which every load must report again.
func readCached[E any](cache *filecache.Cache[parsedSet[E]], files []string, entries *[]E, hash *Hash,
	encode func([]byte, *E) []byte, parse func() Problems,
) *parsedSet[E] {
	own := hashOf(*entries, encode)
	parsed := cache.Read(own[:], files, func() *parsedSet[E] {
		if parse() != nil {
			return nil
		}
		return &parsedSet[E]{*entries, *hash}
	})
	if parsed != nil {
		*entries, *hash = parsed.entries, parsed.hash
	}
	return parsed
}

func (s *PrefixSet) contents() (int, Hash, []string) { return len(s.Entries), s.Hash, s.Files }
func (s *ASSet) contents() (int, Hash, []string)     { return len(s.Ranges), s.Hash, s.Files }

type pendingSet struct {
	place value
	set   loadableSet
}

// loadSets reads and normalizes the named sets, on all cores.
func (d *decoder) loadSets() {
	reports := make([]setReport, len(d.pendingSets))
	var next, entries atomic.Int64
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), len(reports)) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(reports)) && entries.Load() <= maxAllEntries; i = next.Add(1) - 1 {
				set := d.pendingSets[i].set
				if d.outline {
					set.normalize()
				} else {
					reports[i] = set.readFiles()
				}
				n, _, _ := set.contents()
				entries.Add(int64(n))
			}
		})
	}
	workers.Wait()
	if entries.Load() > maxAllEntries {
		d.errors.add(Problem{File: d.cfg.Name, Message: fmt.Sprintf("the sets together hold more than the limit of %d entries", maxAllEntries)})
		return
	}
	for i, pending := range d.pendingSets {
		d.reportSet(pending, reports[i])
		d.cfg.cached = append(d.cfg.cached, reports[i].cachedSets)
	}
}

func (d *decoder) reportSet(pending pendingSet, report setReport) {
	for _, p := range report.problems {
		pending.place.fail("%s", p)
	}
	entries, hash, files := pending.set.contents()
	if len(files) == 0 || d.outline {
		return
	}
	d.fileHashes = append(d.fileHashes, hash)
	if entries == 0 {
		pending.place.warn("%s lists nothing, so the set matches no route", files[0])
	}
}

func readSetFiles[E any](paths []string, entries *[]E, syntax entrySyntax[E]) (report setReport) {
	for _, path := range paths {
		// Some registries answer whois in Latin-1.
		text, err := readRegularAs(textfile.Latin1, path, maxSetFileSize)
		if err != nil {
			report.problems = append(report.problems, fileProblem(path, err))
			continue
		}
		f := setFile[E]{path: path, syntax: syntax, entries: *entries}
		f.read(text)
		*entries, report.problems = f.entries, append(report.problems, f.problems...)
	}
	return report
}

// A setFile adds the entries of one file to a set's.
type setFile[E any] struct {
	path     string
	syntax   entrySyntax[E]
	entries  []E
	problems Problems
}

func (f *setFile[E]) read(text []byte) {
	if nextIsOneOf(text, "{[") {
		f.readJSON(text, f.syntax.fromJSON)
		return
	}
	body := skipHeader(text)
	header := text[:len(text)-len(body)]
	switch form := formOf(header, body); {
	case form != nil:
		f.readForm(form, header, body)
	case nextIsOneOf(body, "{["): // after comments that JSON lacks
		f.readJSON(append(appendLineEnds(nil, header), body...), f.syntax.fromJSON)
	default:
		f.readLines(text)
	}
}

func (f *setFile[E]) fail(line int, err error) {
	f.problems = append(f.problems, Problem{File: f.path, Line: line, Message: err.Error()})
}

// expect reserves capacity, so that a large set is not copied as it grows.
func (f *setFile[E]) expect(entries int) {
	f.entries = slices.Grow(f.entries, min(entries, maxSetEntries))
}

func (f *setFile[E]) add(e E) error {
	if len(f.entries) == maxSetEntries {
		return fmt.Errorf("the set holds more than the limit of %d entries", maxSetEntries)
	}
	f.entries = append(f.entries, e)
	return nil
}

// readJSON reads bgpq4's JSON. Only a text that fails as it is pays for the conversion
// from relaxed JSON.
func (f *setFile[E]) readJSON(text []byte, parse func(*jsonReader) (E, error)) {
	f.expect(bytes.Count(text, []byte("}")))
	before := len(f.entries)
	if f.addLists(newJSONReader(text), parse) == nil {
		return
	}
	f.entries = f.entries[:before]
	r := newJSONReader(standardJSON(text))
	if err := f.addLists(r, parse); err != nil {
		f.fail(r.locate(err))
	}
}

func (f *setFile[E]) addLists(r *jsonReader, parse func(*jsonReader) (E, error)) error {
	return r.lists(func() error {
		e, err := parse(r)
		if err != nil {
			return err
		}
		return f.add(e)
	})
}
