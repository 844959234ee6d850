//go:build collectors

package collectors

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/internal/core/route"
)

type (
	lister  = func() ([]heldRoute, error)
	stopper = func() usage
)

// usage is what a program has cost.
type usage struct {
	cpu       time.Duration
	megabytes int64
}

func run(t *testing.T, path string, args ...string) (stop stopper) {
	var output bytes.Buffer
	cmd := exec.CommandContext(t.Context(), path, args...)
	cmd.Stdout, cmd.Stderr = &output, &output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	stop = sync.OnceValue(func() (used usage) {
		// The peak in rusage would include this process's, from before exec.
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
		_, peak, _ := strings.Cut(string(status), "VmHWM:")
		_, _ = fmt.Sscan(peak, &used.megabytes)
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		return usage{cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), used.megabytes >> 10}
	})
	t.Cleanup(func() {
		if stop(); t.Failed() {
			t.Logf("%s ended with:\n%s", path, output.Bytes()[max(0, output.Len()-1500):])
		}
	})
	return stop
}

// A store is what the reader of a collector's log builds. Its keys have no attributes.
type store map[heldRoute]heldRoute

func (s store) change(r heldRoute, announced bool) {
	key := heldRoute{peer: r.peer, view: r.view, prefix: r.prefix, pathID: r.pathID}
	if s[key] = r; !announced {
		delete(s, key)
	}
}

func (s store) down(peer netip.Addr) {
	maps.DeleteFunc(s, func(key, _ heldRoute) bool { return key.peer == peer })
}

// peerOf gives Loc-RIB the zero address.
func peerOf(text string) netip.Addr {
	if address, err := netip.ParseAddr(text); err == nil && !address.IsUnspecified() {
		return address
	}
	return netip.Addr{}
}

func viewOf(locRIB, out, post bool) route.View {
	switch {
	case locRIB:
		return route.LocRIB
	case out && post:
		return route.AdjOutPost
	case out:
		return route.AdjOutPre
	case post:
		return route.AdjInPost
	}
	return route.AdjInPre
}

func prefixOf(text string) netip.Prefix {
	prefix, _ := netip.ParsePrefix(text) // one that is invalid shows as a difference
	return prefix
}

func startPmbmpd(t *testing.T, path string, port int) (lister, stopper) {
	dir := t.TempDir()
	log, conf := filepath.Join(dir, "log.json"), filepath.Join(dir, "pmbmpd.conf")
	text := fmt.Sprintf("bmp_daemon_ip: 127.0.0.1\nbmp_daemon_port: %d\nbmp_daemon_msglog_file: %s\nbmp_daemon_msglog_output: json\n", port, log)
	// It keeps the routes in memory only if it is to dump them.
	text += fmt.Sprintf("bmp_dump_file: %s\nbmp_dump_refresh_time: 86400\n", filepath.Join(dir, "dump.json"))
	if err := os.WriteFile(conf, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return func() ([]heldRoute, error) {
		records, err := lab.ReadJSONLines[struct {
			lab.PmbmpdRecord
			Communities string `json:"comms"`
		}](log)
		s := store{}
		for _, r := range records {
			if r.Message == "peer_down" {
				s.down(peerOf(r.Peer))
			} else if r.Action == "update" || r.Action == "withdraw" {
				s.change(heldRoute{
					peerOf(r.Peer), viewOf(r.Loc == 1, r.Out == 1, r.Post == 1), prefixOf(r.Prefix), r.PathID, r.Path, r.NextHop, len(strings.Fields(r.Communities)),
				}, r.Action == "update")
			}
		}
		return slices.Collect(maps.Values(s)), err
	}, run(t, path, "-f", conf)
}

type gobmpRecord struct {
	Data struct {
		Action  string    `json:"action"`
		Time    time.Time `json:"timestamp"`
		Router  string    `json:"router_ip"`
		Remote  string    `json:"remote_ip"`
		Peer    string    `json:"peer_ip"`
		Prefix  string    `json:"prefix"`
		Bits    int       `json:"prefix_len"`
		PathID  uint32    `json:"path_id"`
		NextHop string    `json:"nexthop"`
		InPost  bool      `json:"is_adj_rib_in_post_policy"`
		OutPost bool      `json:"is_adj_rib_out_post_policy"`
		Out     bool      `json:"is_adj_rib_out"`
		Loc     bool      `json:"is_loc_rib"`
		Attrs   struct {
			Path        []uint32 `json:"as_path"`
			Communities []string `json:"community_list"`
		} `json:"base_attrs"`
	} `json:"msg_data"`
}

// startGobmp reads gobmp's messages into a store that is ordered by time, as gobmp does not
// keep their order. It must have kept that of Peer Up and Peer Down.
func startGobmp(t *testing.T, path string, port int) (lister, stopper) {
	log := filepath.Join(t.TempDir(), "log.json")
	return func() ([]heldRoute, error) {
		records, err := lab.ReadJSONLines[gobmpRecord](log)
		latest := map[string]time.Time{}
		for _, r := range records {
			if d := &r.Data; d.Router != "127.0.0.1" {
				err = fmt.Errorf("%w: the router is named %q", errDiffers, d.Router)
			} else if d.Remote != "" && d.Action != "" {
				if d.Time.Before(latest[d.Remote]) {
					err = fmt.Errorf("%w: Peer Up and Peer Down of %s are out of order at %v", errDiffers, d.Remote, d.Time)
				}
				latest[d.Remote] = d.Time
			}
		}
		slices.SortStableFunc(records, func(a, b gobmpRecord) int { return a.Data.Time.Compare(b.Data.Time) })
		s := store{}
		for _, r := range records {
			if d := &r.Data; d.Action == "down" {
				s.down(peerOf(d.Remote))
			} else if d.Prefix != "" {
				s.change(heldRoute{
					peerOf(d.Peer), viewOf(d.Loc, d.Out, d.InPost || d.OutPost), prefixOf(fmt.Sprint(d.Prefix, "/", d.Bits)), d.PathID,
					strings.Trim(fmt.Sprint(d.Attrs.Path), "[]"), d.NextHop, len(d.Attrs.Communities),
				}, d.Action == "add")
			}
		}
		return slices.Collect(maps.Values(s)), err
	}, run(t, path, "--source-port", strconv.Itoa(port), "--dump", "file", "--msg-file", log)
}

// startAkvorado runs a program around Akvorado's BMP provider, which has no listing of its
// own. The arguments are its BMP and HTTP addresses, and it answers any request with a line
// "peer|prefix|path identifier|AS path|next hop|number of communities" for each route.
func startAkvorado(t *testing.T, path string, port int) (lister, stopper) {
	web := fmt.Sprint("127.0.0.1:", freePort(t))
	return func() (routes []heldRoute, err error) {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+web, nil)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return nil, err
		}
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		for line := range strings.Lines(string(text)) {
			f := strings.Split(strings.TrimSpace(line), "|")
			id, _ := strconv.ParseUint(f[2], 10, 32)
			communities, _ := strconv.Atoi(f[5])
			routes = append(routes, heldRoute{peerOf(f[0]), route.AdjInPost, prefixOf(f[1]), uint32(id), f[3], f[4], communities})
		}
		return routes, err
	}, run(t, path, fmt.Sprint("127.0.0.1:", port), web)
}

// startRIS runs bio-rd's ris, and asks it with the riscli that stands beside it.
func startRIS(t *testing.T, path string, port int) (lister, stopper) {
	grpc := strconv.Itoa(freePort(t))
	return func() (routes []heldRoute, err error) {
		text, err := exec.CommandContext(t.Context(), path+"cli", "--ris", "127.0.0.1:"+grpc, "--router", "127.0.0.1", "dump-loc-rib").Output()
		var prefix netip.Prefix
		for line := range strings.Lines(string(text)) {
			if p := prefixOf(strings.TrimSuffix(line, ":\n")); p.IsValid() {
				prefix = p
			}
			name, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
			if name == "Protocol" {
				routes = append(routes, heldRoute{view: route.AdjInPost, prefix: prefix})
			} else if len(routes) > 0 {
				routes[len(routes)-1].readRISField(name, value)
			}
		}
		return routes, err
	}, run(t, path, "-allow.any", "-bmp_addr", fmt.Sprint("127.0.0.1:", port), "-grpc_port", grpc, "-http_port", strconv.Itoa(freePort(t)))
}

func (r *heldRoute) readRISField(name, value string) {
	switch name {
	case "AS Path":
		r.path = value
	case "NEXT HOP":
		r.nextHop = peerOf(value).String()
	case "Source":
		r.peer = peerOf(value)
	case "Communities":
		r.communities = len(strings.Fields(strings.Trim(value, "[]")))
	}
}
