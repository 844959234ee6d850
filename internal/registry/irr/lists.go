package irr

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/ribglass/ribglass/internal/config"
)

type refresher struct {
	registry config.IRR
	options  Options
	scratch  string // a directory beside the files, for their drafts
}

func (r refresher) draft(path string) string { return filepath.Join(r.scratch, filepath.Base(path)) }

// A list is one of a set's files.
type list struct {
	what  string
	path  string
	query query
	read  func(path string) (contents, error)
	count *int
}

type contents struct {
	count int
	hash  config.Hash
}

func readPrefixes(path string) (contents, error) {
	set, err := config.ReadPrefixSet(path)
	if err != nil {
		return contents{}, err
	}
	return contents{len(set.Entries), set.Hash}, nil
}

func readOrigins(path string) (contents, error) {
	set, err := config.ReadASSet(path)
	if err != nil {
		return contents{}, err
	}
	c := contents{hash: set.Hash}
	for _, r := range set.Ranges {
		c.count += int(r.Max-r.Min) + 1
	}
	return c, nil
}

const allowEmptyHint = "`ribglass irr refresh --allow-empty` takes that answer"

func (r refresher) refresh(ctx context.Context, result *Result) error {
	// The name comes from a member, and goes into an argument and a path.
	if !config.ValidASSetName(result.ASSet) {
		return errors.New("not the name of an AS-SET")
	}
	files := r.registry.Files(result.ASSet)
	origins := list{"origins", files.Origins, originQuery, readOrigins, &result.Origins}
	ipv4 := list{"IPv4 prefixes", files.IPv4, ipv4Query, readPrefixes, &result.IPv4}
	ipv6 := list{"IPv6 prefixes", files.IPv6, ipv6Query, readPrefixes, &result.IPv6}
	lists, changed := []list{ipv4, ipv6}, false

	if files.Origins != "" {
		lists = append(lists, origins)
		old, differs, err := r.fetch(ctx, result.ASSet, origins)
		switch {
		case err != nil:
			return err
		case result.Origins > 0 || !differs || r.options.AllowEmpty: // an empty file in place was allowed before
		case old > 0:
			return fmt.Errorf("no origins, where there were %d; %s", old, allowEmptyHint)
		default:
			return errUnknown
		}
		changed = differs
	}
	differs, err := r.fetchPrefixes(ctx, result, ipv4, ipv6)
	if err != nil {
		return err
	}
	if files.Origins == "" && result.IPv4+result.IPv6 == 0 && differs && !r.options.AllowEmpty {
		return errUnknown
	}
	// An unchanged file is replaced too, because its time is the age of the data.
	for _, l := range lists {
		if err := os.Rename(r.draft(l.path), l.path); err != nil {
			return err
		}
	}
	result.Changed = changed || differs
	return nil
}

var errUnknown = errors.New("the registry does not know it, or it has no members")

// fetchPrefixes takes a list that has become empty if the other family shows that the
// registry still has the member's route objects.
func (r refresher) fetchPrefixes(ctx context.Context, result *Result, ipv4, ipv6 list) (differs bool, err error) {
	old4, differs4, err := r.fetch(ctx, result.ASSet, ipv4)
	if err != nil {
		return false, err
	}
	old6, differs6, err := r.fetch(ctx, result.ASSet, ipv6)
	if err == nil && result.IPv6 == 0 && old6 > 0 && result.IPv4 > 0 {
		// The registry may have lost its data between the two answers.
		_, differs4, err = r.fetch(ctx, result.ASSet, ipv4)
	}
	if err == nil && result.IPv4+result.IPv6 == 0 && old4+old6 > 0 && !r.options.AllowEmpty {
		err = fmt.Errorf("no prefixes, where there were %d; %s", old4+old6, allowEmptyHint)
	}
	return differs4 || differs6, err
}

// fetch writes a list's draft, reads it as a reload would, and compares it with the file
// in place. It returns the number of entries in that file.
func (r refresher) fetch(ctx context.Context, asSet string, l list) (before int, differs bool, err error) {
	if err := r.ask(ctx, asSet, l.query, r.draft(l.path)); err != nil {
		return 0, false, fmt.Errorf("%s: %w", l.what, err)
	}
	answer, err := l.read(r.draft(l.path))
	if err != nil {
		return 0, false, fmt.Errorf("%s: a bad answer: %w", l.what, err)
	}
	*l.count = answer.count
	old, err := l.read(l.path) // a missing or damaged file is simply replaced
	return old.count, err != nil || old != answer, nil
}
