package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"runtime"
	"runtime/metrics"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// sessionStates are in the order of bgpPeerState, which counts from 1 (RFC 4273).
var sessionStates = []string{"idle", "connect", "active", "open-sent", "open-confirm", "established"}

func (s *site) metrics(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
	defer cancel()
	body, err := s.scrapes.get(ctx)
	if err != nil {
		refuse(w, r, err)
		return
	}
	s.send(w, r, http.StatusOK, "text/plain; version=0.0.4; charset=utf-8", body)
}

func (s *site) readMetrics(ctx context.Context) (gzipped, error) {
	latest, file, stateDir := s.latestAudit(ctx), s.latestFileState(ctx), s.latestStateDir(ctx)
	release := s.cpu.tryAcquire(time.Second)
	defer release()
	now, err := s.readSnapshot(ctx)
	if err != nil {
		return nil, err
	}
	reports, err := s.speaker.Gauges(ctx)
	if err != nil {
		return nil, err
	}
	e := &exposition{byName: map[string]*metric{}}
	s.exposeServer(e, now)
	exposeFile(e, file)
	if stateDir != nil {
		e.metric("state_dir_writable", "1 while a file can be written in state-dir.").add(boolValue(stateDir.Writable))
	}
	s.exposeAssertions(e, latest)
	exposeStations(e, now)
	exposeCaches(e, now)
	exposeBFD(e, s.speaker.BFDCounters())
	exposeRegistries(e, now)
	exposeArchive(e, s.speaker.ArchiveStatus())
	exposeReports(e, reports, exposePeers(e, now))
	return compress(func(w io.Writer) error { return errors.Join(e.write(w), writeProcessMetrics(w)) })
}

func (s *site) exposeServer(e *exposition, now *snapshot) {
	e.metric("build_info", "The version that is running.").add(1, label("version", s.Version))
	e.metric("start_time_seconds", "When the server started.").add(seconds(now.Started))
	e.metric("holding", "1 while peers are sent nothing after a start.").add(boolValue(now.Holding))
	e.metric("draining", "1 while routes are sent with GRACEFUL_SHUTDOWN.").add(boolValue(now.Draining))
	e.metric("discontinuity_time_seconds", "When any counter was last cleared or overflowed; 0 if never.").add(seconds(now.Discontinuity))
	if r := now.revision; r.Number != 0 {
		e.metric("config_revision", "The number of the running revision.").add(uint64(r.Number))
		e.metric("config_time_seconds", "When the running revision was made.").add(seconds(r.Time))
		e.metric("config_unconfirmed", "1 while the running revision would revert.").add(boolValue(r.Unconfirmed()))
	}
	for f := range route.AllFamilies.All() {
		e.metric("paths", "Accepted and originated paths.").add(now.Paths[f], label("family", f.String()))
	}
	memory := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(memory)
	e.metric("memory_bytes", "Memory that Go's runtime holds.").add(memory[0].Value.Uint64() - memory[1].Value.Uint64())
	e.metric("goroutines", "Goroutines that exist.").add(uint64(runtime.NumGoroutine()))
	if s.DroppedLogLines != nil {
		e.metric("log_dropped_lines_total", "Lines of the log that were lost, because nothing read them in time.").add(s.DroppedLogLines())
	}
}

func exposeFile(e *exposition, file *FileState) {
	if file != nil {
		e.metric("config_differs_from_file", "1 while the running configuration is not that of the file.").add(boolValue(file.Differs))
		e.metric("config_reload_failed", "1 if the last reload failed.").add(boolValue(file.ReloadFailed))
	}
}

func (s *site) exposeAssertions(e *exposition, latest *audit) {
	if latest == nil {
		return
	}
	routes := map[string]uint64{}
	for _, v := range latest.violations {
		routes[v.Assertion] += v.Routes.Count
	}
	for _, a := range s.speaker.Config().Assertions {
		e.metric("assertion_violations", "Routes sent that break the assertion, summed over peers.").add(routes[a.Name], label("assertion", a.Name))
	}
}

func exposeStations(e *exposition, now *snapshot) {
	for _, st := range now.stations {
		name := label("station", st.Config.Name)
		e.metric("station_up", "1 while the BMP station is connected.").add(boolValue(st.State == "up" || st.State == "dumping"), name)
		e.metric("station_dumping", "1 while the station is being sent a dump.").add(boolValue(st.State == "dumping"), name)
		e.metric("station_lag", "Routes and messages that the station has yet to be sent.").add(st.Lag, name)
		e.metric("station_sent_bytes_total", "Bytes written to the station.").add(st.Bytes, name)
		e.metric("station_bounces_total", "Times that a peer was taken down and dumped again on the station's stream.").add(st.Bounces, name)
		e.metric("station_omitted_routes_total", "Announcements that were too long for the station's max-message.").add(st.Omitted, name)
	}
}

func exposeCaches(e *exposition, now *snapshot) {
	for _, c := range now.caches {
		source := label("source", c.Address)
		e.metric("rpki_up", "1 if the cache or file was last read with success.").add(boolValue(c.Up), source)
		e.metric("rpki_vrps", "VRPs in force from the source.").add(uint64(c.VRPs), source)
		e.metric("rpki_expired_vrps", "VRPs of a file that are not in force, because they have expired.").add(uint64(c.Expired), source)
		e.metric("rpki_aspas", "Customer ASes that have an ASPA record in force from the source.").add(uint64(c.ASPAs), source)
		e.metric("rpki_update_time_seconds", "When the source was last updated; 0 if never.").add(seconds(c.Updated), source)
	}
}

func exposeArchive(e *exposition, a speaker.ArchiveStatus) {
	if !a.Enabled {
		return
	}
	e.metric("archive_recording", "1 while the archive records changes, and 0 during a gap.").add(boolValue(a.Recording))
	e.metric("archive_gaps_total", "Gaps that a slow or failing disk has caused since the start.").add(a.GapCount)
	e.metric("archive_damaged_files", "Files of the archive that have been found damaged.").add(uint64(len(a.Damaged)))
	e.metric("archive_size_bytes", "The size of the archive's files.").add(uint64(a.Size))
	e.metric("archive_max_size_bytes", "The archive's max-size.").add(uint64(a.MaxSize))
	e.metric("archive_oldest_time_seconds", "The time of the oldest record; 0 if there is none.").add(seconds(a.Oldest))
	e.metric("archive_records_total", "Records written since the start.").add(a.Records)
	e.metric("archive_queued_bytes", "Records that wait for the disk.").add(uint64(a.Queued))
}

// exposePeers returns the labels of each peer.
func exposePeers(e *exposition, now *snapshot) map[netip.Addr]string {
	labels := make(map[netip.Addr]string, len(now.peers))
	for i := range now.peers {
		p := &now.peers[i]
		peer := label("peer", p.Config.Address.String()) + "," + label("asn", decimal(p.Config.ASN))
		labels[p.Config.Address] = peer
		e.metric("peer_info", "What the configuration says of the peer.").
			add(1, peer, label("description", p.Config.Description), label("group", p.Config.Group))
		e.metric("peer_up", "1 while the session is established.").add(boolValue(p.Session != nil), peer)
		e.metric("peer_state", "1 idle, 2 connect, 3 active, 4 open-sent, 5 open-confirm, 6 established.").
			add(uint64(slices.Index(sessionStates, p.State)+1), peer)
		e.metric("peer_disabled", "1 while an operator or max-prefixes holds the session down.").add(boolValue(p.Disabled), peer)
		e.metric("peer_over_prefix_limit", "1 while the session is shut down, because the peer passed a prefix limit.").add(boolValue(p.OverPrefixLimit), peer)
		e.metric("peer_state_time_seconds", "When the session last came up or went down.").add(seconds(p.Since), peer)
		e.metric("peer_flaps_total", "Times that an established session ended.").add(p.Flaps, peer)
		e.metric("peer_received_updates_total", "UPDATE messages received.").add(p.Received.Update, peer)
		e.metric("peer_sent_updates_total", "UPDATE messages sent.").add(p.Sent.Update, peer)
		e.metric("peer_discontinuity_time_seconds", "When the peer's counters last restarted; 0 if never.").add(seconds(p.Discontinuity), peer)
		if p.BFD != nil {
			exposePeerBFD(e, p.BFD, peer)
		}
		if verified(now, p) {
			exposeASPA(e, p, peer)
		}
		for _, a := range filteredAttributes(p) {
			e.metric("peer_filtered_attributes_total", "Announcements that lost an attribute, or were refused for it.").
				add(a.Routes, peer, label("direction", a.Direction), label("attribute", a.Attribute), label("action", a.Action))
		}
	}
	return labels
}

// exposeReports gives each type of BMP statistic a metric of its own, so that no sum
// counts a route twice.
func exposeReports(e *exposition, reports []speaker.Report, labels map[netip.Addr]string) {
	type key struct {
		ofPeer bool
		kind   uint16
	}
	known := map[key]*metric{}
	var families [route.NumFamilies]string
	for f := range route.AllFamilies.All() {
		families[f] = label("family", f.String())
	}
	for _, report := range reports {
		peer, ofPeer := labels[report.Peer], report.Peer.IsValid()
		if ofPeer && peer == "" {
			continue // configured since the snapshot
		}
		for _, g := range report.Gauges {
			k, family := key{ofPeer, g.Type}, ""
			if known[k] == nil {
				known[k] = e.metric(statisticName(g, ofPeer), fmt.Sprintf("BMP statistic %d, %s.", g.Type, g.Name))
			}
			if g.PerFamily {
				family = families[g.Family]
			}
			known[k].add(g.Value, peer, family)
		}
	}
}

func statisticName(g speaker.Gauge, ofPeer bool) string {
	name := strings.ReplaceAll(g.Name, "-", "_")
	if ofPeer {
		name = "peer_" + name
	} else {
		name = "loc_rib_" + strings.TrimPrefix(name, "loc_rib_")
	}
	switch {
	case g.Counter:
		return name + "_total"
	case g.PerFamily:
		return name
	}
	return name + "_all_families"
}
