package speaker_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/internal/tooltest"
	"github.com/ribglass/ribglass/speaker"
)

// queryBgpdump returns each route of a file as peer, AS, prefix, any path identifier,
// AS path and next hop.
func queryBgpdump(t *testing.T, path string) (lines []string) {
	t.Helper()
	tooltest.Need(t, "bgpdump")
	output, err := exec.CommandContext(t.Context(), "bgpdump", "-m", path).Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(output)) {
		fields := strings.Split(line, "|")
		origin := slices.Index(fields, "IGP")
		lines = append(lines, strings.Join(append(fields[3:origin], fields[origin+1]), "|"))
	}
	slices.Sort(lines)
	return lines
}

func TestBgpdumpReadsEveryView(t *testing.T) {
	x := newQueryExchange(t, queryPeers("add-path: receive", "type: external, next-hop: [192.0.2.1, 2001:db8::ff]"))
	first, second := x.join(1, sessiontest.Options{AddPathSend: route.AllFamilies}), x.join(2, sessiontest.Options{})
	nlri := sessiontest.Routes("20.0.0.0/8", "20.0.0.0/8")
	nlri[0].PathID, nlri[1].PathID = 7, 8
	first.AnnounceRoutes(x.attrs("path=64511"), nlri[0])
	first.AnnounceRoutes(x.attrs("path=64511,64500"), nlri[1])
	second.Announce(x.attrs("path=64512 nexthop=2001:db8::2"), "2a00::/16")
	x.must(x.Originate(t.Context(), speaker.Origination{Prefix: netip.MustParsePrefix("30.0.0.0/8"), Attrs: x.attrs("path=3")}))
	x.received(2, 1)

	const (
		accepted = "127.0.7.1|64511|20.0.0.0/8|7|64511|192.0.2.9"
		looped   = "127.0.7.1|64511|20.0.0.0/8|8|64511 64500|192.0.2.9"
		ipv6     = "127.0.7.2|64512|2a00::/16|64512|2001:db8::2"
	)
	for _, c := range []struct {
		view route.View
		peer netip.Addr
		want []string
	}{
		{route.AdjInPre, netip.Addr{}, []string{accepted, looped, ipv6}},
		{route.AdjInPost, netip.Addr{}, []string{accepted, ipv6}},
		{route.LocRIB, netip.Addr{}, []string{"0.0.0.0|64500|30.0.0.0/8|3|192.0.2.9", "127.0.7.1|64511|20.0.0.0/8|64511|192.0.2.9", ipv6}},
		{route.AdjOutPre, queryAddress(2), []string{"127.0.7.2|64512|20.0.0.0/8|64511|0.0.0.0", "127.0.7.2|64512|30.0.0.0/8|3|0.0.0.0"}},
		{route.AdjOutPost, netip.Addr{}, []string{
			"127.0.7.1|64511|2a00::/16|64512|2001:db8::2", "127.0.7.1|64511|30.0.0.0/8|3|192.0.2.9",
			"127.0.7.2|64512|20.0.0.0/8|64500 64511|192.0.2.1", "127.0.7.2|64512|30.0.0.0/8|64500 3|192.0.2.1",
		}},
	} {
		var dump bytes.Buffer
		x.must(x.DumpMRT(t.Context(), c.view, c.peer, &dump))
		path := filepath.Join(x.dir, c.view.String())
		x.must(os.WriteFile(path, dump.Bytes(), 0o600))
		queryExpect(t, c.view.String(), queryBgpdump(t, path), c.want...)
	}

	r, w := io.Pipe()
	x.must(r.Close())
	if err := x.DumpMRT(t.Context(), route.LocRIB, netip.Addr{}, w); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failing writer gives %v", err)
	}
}

func TestScheduledDumpsFollowAReload(t *testing.T) {
	x := newQueryExchange(t, queryPeers("", ""))
	m := x.joinAll(2)
	m[1].Announce(x.attrs("path=64511"), "20.1.0.0/16")
	m[2].Announce(x.attrs("path=64512"), "20.2.0.0/16")
	x.received(1, 1)
	x.must(os.MkdirAll(filepath.Join(x.dir, "blocked", "taken"), 0o700))
	x.apply(queryPeers("", "") + `
mrt:
  dumps:
    - {path: blocked/taken, interval: 1s}
    - {path: "%Y/in.%H%M%S.gz", interval: 1s, view: adj-in-pre, peers: [127.0.7.2]}
`)
	var paths []string
	x.await("a dump", func() bool {
		paths, _ = filepath.Glob(filepath.Join(x.dir, "2???", "in.*.gz"))
		return len(paths) > 0
	})
	queryExpect(t, "the dump", queryBgpdump(t, paths[0]), "127.0.7.2|64512|20.2.0.0/16|64512|192.0.2.9")

	if failures := x.logged("could not write an MRT dump"); len(failures) == 0 || !strings.HasSuffix(fmt.Sprint(failures[0]["path"]), "taken") {
		t.Errorf("logged failures: %v", failures)
	}
	x.await("the failed dump's draft to be gone", func() bool {
		left, err := os.ReadDir(filepath.Join(x.dir, "blocked"))
		return err == nil && len(left) == 1
	})
}
