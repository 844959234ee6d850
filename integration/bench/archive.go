//go:build linux

package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	// changeRate is how many prefixes the clients withdraw or announce in a second.
	changeRate = 50_000
	// withdrawnAtOnce is how many bundles are away at a time.
	withdrawnAtOnce = 200
	longerHistory   = 10
	// One client in checkingEvery checks its routes. All of them would take many times the server's CPU.
	checkingEvery = 100
)

// archiveFigures are what -archive measures in a run with the archive.
type archiveFigures struct {
	bmpBytes int // the clients' UPDATEs as a station's adj-out-post
	// history is after the changes, and after longerHistory times as many.
	history [2]historyFigures
}

// historyFigures are of one length of history. The times are in milliseconds.
type historyFigures struct {
	diskBytes     int64
	prefix, views []float64
	command       []float64 // a prefix's history by `ribglass changes`
}

// applyArchive gives -archive its server and its load.
func (o *options) applyArchive(flags *flag.FlagSet) error {
	if !o.archive {
		return nil
	}
	if len(o.servers) == 0 {
		o.servers = []string{"ribglass"}
	}
	if name, _, _ := strings.Cut(o.servers[0], "="); name != "ribglass" || len(o.servers) > 1 || o.busy || o.bfd || o.changes < 1 {
		return errors.New("-archive measures ribglass alone, without -busy or -bfd, and with at least one change")
	}
	defaults := map[string]string{"size": "large", "plain": "true", "control": "true", "real-lengths": "true", "stagger": "0", "limit": "30m"}
	flags.Visit(func(f *flag.Flag) { delete(defaults, f.Name) })
	defaults["churn"] = "0"
	for name, value := range defaults {
		if err := flags.Set(name, value); err != nil {
			return err
		}
	}
	return nil
}

// measureArchive replaces the usual phases.
func (t *trial) measureArchive(ctx context.Context) (r result, err error) {
	for n, c := range t.clients {
		if n%checkingEvery != 0 && n != t.prober.sender {
			c.tables = nil
		}
	}
	if err := t.boot(ctx, &r); err != nil {
		return r, err
	}
	if err := t.start(ctx, &r); err != nil {
		return r, err
	}
	random, loaded := rand.New(rand.NewPCG(t.Seed, 2)), time.Now()
	if r.churn, err = t.timed(ctx, func() error { return t.flap(ctx, random, t.changes) }); err != nil {
		return r, err
	}
	if r.end = t.process.usage(); !t.settings.Archive {
		return r, nil
	}
	for _, c := range t.clients {
		c.mu.Lock()
		r.archive.bmpBytes += c.updateBytes + c.updates*(bmpHeaderSize+bmpPeerHeaderSize)
		c.mu.Unlock()
	}
	if r.archive.history[0], err = t.askThePast(ctx, loaded); err != nil {
		return r, err
	}
	t.tell("the shorter history", r.end, &r.archive.history[0])
	if _, err := t.timed(ctx, func() error { return t.flap(ctx, random, (longerHistory-1)*t.changes) }); err != nil {
		return r, err
	}
	r.archive.history[1], err = t.askThePast(ctx, loaded)
	return r, err
}

// tell reports progress, as the longer history takes minutes.
func (t *trial) tell(what string, u usage, h *historyFigures) {
	_, _ = fmt.Fprintf(t.progress, "%s: %s CPU s, %s MB of memory, %s MB on disk; a prefix in %s ms, a view in %s ms\n", what, figure(u.cpu.Seconds()),
		figure(megabytes(u.peakKiB)), figure(float64(h.diskBytes)/1e6), figure(percentile(h.prefix, 50)), figure(slices.Max(h.views)))
}

// flap withdraws the best offers of random bundles, and announces each again a little later.
func (t *trial) flap(ctx context.Context, random *rand.Rand, changes int) error {
	var away []int
	for start, sent := time.Now(), 0; sent < changes || len(away) > 0; {
		n := random.IntN(len(t.load.bundles))
		returns := sent >= changes || len(away) >= min(withdrawnAtOnce, len(t.load.bundles))
		switch {
		case returns:
			n, away = away[0], away[1:]
		case slices.Contains(away, n):
			continue
		default:
			away = append(away, n)
		}
		b := t.load.bundles[n]
		best, prefixes := &t.load.offers[b.firstOffer], t.load.prefixesOf(b)
		message := appendWithdrawal(nil, b.family, prefixes)
		if returns {
			message = appendAnnouncement(nil, best, prefixes)
		}
		if err := t.send(int(best.client), t.session(b.family), message); err != nil {
			return err
		}
		sent += len(prefixes)
		if early := time.Until(start.Add(time.Duration(sent) * time.Second / changeRate)); early > time.Millisecond {
			if err := pause(ctx, early); err != nil {
				return err
			}
		}
	}
	return nil
}

func directorySize(dir string) (size int64, err error) {
	err = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			size += info.Size()
		}
		return err
	})
	return size, err
}

func reportArchive(ctx context.Context, o *options, s server, n *network, out, progress io.Writer) error {
	l := newLoad(o.shape)
	var runs [2][]result // without and with
	for run := range o.runs {
		for with := range runs {
			s.archived = with == 1
			r, err := runTrial(ctx, o, s, l, n, progress)
			if err != nil {
				return err
			}
			runs[with] = append(runs[with], r)
			_, _ = fmt.Fprintf(progress, "run %d: archive %v: %s CPU s, %s MB; load average %s\n",
				run+1, s.archived, figure(r.end.cpu.Seconds()), figure(megabytes(r.end.peakKiB)), firstWord("/proc/loadavg"))
		}
	}
	median := func(with int, of func(*result) float64) float64 {
		var values []float64
		for i := range runs[with] {
			values = append(values, of(&runs[with][i]))
		}
		return percentile(values, 50)
	}
	text := fmt.Sprintf("%v, and then %s changes.\n%s.\n\n| | Without the archive | With it |\n|---|--:|--:|\n", l, thousands(o.changes), describeMachine())
	for _, row := range []struct {
		name string
		of   func(*result) float64
	}{
		{"CPU s", func(r *result) float64 { return r.end.cpu.Seconds() }},
		{"Peak memory, MB", func(r *result) float64 { return megabytes(r.end.peakKiB) }},
	} {
		text += fmt.Sprintf("| %s | %s | %s |\n", row.name, figure(median(0, row.of)), figure(median(1, row.of)))
	}
	text += fmt.Sprintf("\n| | %s changes | %s changes |\n|---|--:|--:|\n", thousands(o.changes), thousands(longerHistory*o.changes))
	for _, row := range []struct {
		name string
		of   func(*historyFigures) float64
	}{
		{"On disk, MB", func(h *historyFigures) float64 { return float64(h.diskBytes) / 1e6 }},
		{"A prefix's history by gRPC, median ms", func(h *historyFigures) float64 { return percentile(h.prefix, 50) }},
		{"The same by `ribglass changes`, median ms", func(h *historyFigures) float64 { return percentile(h.command, 50) }},
		{"A peer's whole view by gRPC, slowest moment, ms", func(h *historyFigures) float64 { return slices.Max(h.views) }},
	} {
		at := func(length int) string {
			return figure(median(1, func(r *result) float64 { return row.of(&r.archive.history[length]) }))
		}
		text += fmt.Sprintf("| %s | %s | %s |\n", row.name, at(0), at(1))
	}
	bmp := median(1, func(r *result) float64 { return float64(r.archive.bmpBytes) / 1e6 })
	_, err := fmt.Fprintf(out, "%s\nAs BMP, adj-out-post alone of the shorter history takes %s MB.\n", text, figure(bmp))
	return err
}
