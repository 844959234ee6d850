package engine

import (
	"fmt"
	"io"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/datadriven"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// TestScripts runs the scripts in testdata/scripts. The first of them explains the commands.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata/scripts", func(t *testing.T, path string) {
		synctest.Test(t, func(t *testing.T) {
			r := &scriptRunner{t: t, engine: newScriptEngine(t), sections: map[string]yaml.Node{}, names: map[netip.Addr]string{}}
			datadriven.RunTest(t, path, r.run)
		})
	})
}

// A scriptRunner carries out the commands of one script.
type scriptRunner struct {
	t       *testing.T
	engine  *scriptEngine
	station *scriptStation

	sections map[string]yaml.Node // of the configuration file, by top-level key
	config   *config.Config
	names    map[netip.Addr]string
	vrps     *rpki.Table
}

var scriptCommands = map[string]func(*scriptRunner, *datadriven.TestData){
	"configure":  (*scriptRunner).configure,
	"connect":    (*scriptRunner).connect,
	"disconnect": (*scriptRunner).disconnect,
	"announce":   (*scriptRunner).announce,
	"withdraw":   (*scriptRunner).withdraw,
	"end-of-rib": (*scriptRunner).endOfRIB,
	"vrps":       (*scriptRunner).setVRPs,
	"wait":       (*scriptRunner).wait,
}

func (r *scriptRunner) run(t *testing.T, d *datadriven.TestData) string {
	command := scriptCommands[d.Cmd]
	if command == nil {
		d.Fatalf(t, "no command %q", d.Cmd)
	}
	command(r, d)
	r.engine.settle()
	return r.station.take(r.names)
}

func (r *scriptRunner) configure(d *datadriven.TestData) {
	var given map[string]yaml.Node
	require.NoError(r.t, yaml.Unmarshal([]byte(d.Input), &given), d.Pos)
	maps.Copy(r.sections, given)
	text, err := yaml.Marshal(r.sections)
	require.NoError(r.t, err, d.Pos)
	r.config = r.engine.configure(string(text))
	for _, p := range r.config.Peers {
		r.names[p.Address] = p.Description
	}
	if r.station != nil {
		return
	}
	station := &config.Station{Views: route.AllViews, Families: route.AllFamilies, Diff: true}
	if len(r.config.Stations) > 0 {
		station = &r.config.Stations[0]
	}
	r.station = startScriptStation(r.t, func(w io.Writer) { r.engine.stream(r.t.Context(), station, w) })
}

func (r *scriptRunner) peer(d *datadriven.TestData, name string) *config.Peer {
	i := slices.IndexFunc(r.config.Peers, func(p config.Peer) bool { return p.Description == name })
	if i < 0 {
		d.Fatalf(r.t, "no peer %q", name)
	}
	return &r.config.Peers[i]
}

func (r *scriptRunner) sender(d *datadriven.TestData) *config.Peer {
	var name string
	d.ScanArgs(r.t, "from", &name)
	return r.peer(d, name)
}

func (r *scriptRunner) connect(d *datadriven.TestData) {
	restarted := d.HasArg("restarted")
	for _, arg := range d.CmdArgs {
		if arg.Key == "restarted" {
			continue
		}
		p := r.peer(d, arg.Key)
		r.engine.up(agreedSession(r.config, p, restarted))
		if !restarted {
			r.sendEndOfRIB(p)
		}
	}
}

func (r *scriptRunner) disconnect(d *datadriven.TestData) {
	p := r.peer(d, d.CmdArgs[0].Key)
	why := Ending{Reason: byte(session.RemoteClose), Graceful: p.GracefulRestart != nil}
	if d.HasArg("cease") {
		cease := session.Notification{Code: session.Cease, Subcode: 2} // Administrative Shutdown
		why = Ending{Reason: byte(session.ReceivedNotification), Data: notificationMessage(cease)}
	}
	r.engine.down(p.Address, why)
}

func (r *scriptRunner) endOfRIB(d *datadriven.TestData) { r.sendEndOfRIB(r.sender(d)) }

func (r *scriptRunner) sendEndOfRIB(p *config.Peer) {
	for f := range p.Families.All() {
		r.engine.receive(p.Address, route.Update{Kind: route.EndOfRIB, Family: f})
	}
}

// routes returns a command's routes, and its remaining words.
func (r *scriptRunner) routes(d *datadriven.TestData) (routes []route.NLRI, words []string) {
	var id int
	d.MaybeScanArgs(r.t, "id", &id)
	for _, arg := range d.CmdArgs {
		prefix, err := netip.ParsePrefix(arg.Key)
		if err == nil {
			routes = append(routes, route.NLRI{Prefix: route.PrefixFrom(prefix), PathID: uint32(id)})
		} else if arg.Key != "from" && arg.Key != "id" {
			words = append(words, arg.String())
		}
	}
	require.NotEmpty(r.t, routes, "%s: no prefix", d.Pos)
	return routes, words
}

func (r *scriptRunner) announce(d *datadriven.TestData) {
	p := r.sender(d)
	routes, words := r.routes(d)
	if !d.HasArg("nexthop") {
		words = append(words, "nexthop="+p.Address.String())
	}
	attrs, err := route.ParseAttrs(strings.Join(words, " "))
	require.NoError(r.t, err, d.Pos)
	r.engine.receive(p.Address, route.Update{Kind: route.Announce, Family: routes[0].Prefix.Family, Attrs: attrs, Routes: routes})
}

func (r *scriptRunner) withdraw(d *datadriven.TestData) {
	routes, words := r.routes(d)
	require.Empty(r.t, words, "%s: a withdrawal has no attributes", d.Pos)
	r.engine.receive(r.sender(d).Address, route.Update{Kind: route.Withdraw, Family: routes[0].Prefix.Family, Routes: routes})
}

func (r *scriptRunner) setVRPs(d *datadriven.TestData) {
	var entries, aspas []string
	for line := range strings.Lines(d.Input) {
		if record, isASPA := strings.CutPrefix(line, "aspa "); isASPA {
			customer, providers, _ := strings.Cut(record, " providers=")
			aspas = append(aspas, fmt.Sprintf(`{"customer_asid": %s, "providers": [%s]}`, customer, providers))
			continue
		}
		var prefix string
		var maxLength, asn int
		_, err := fmt.Sscanf(line, "%s max-length=%d asn=%d", &prefix, &maxLength, &asn)
		require.NoError(r.t, err, d.Pos)
		entries = append(entries, fmt.Sprintf(`{"prefix": %q, "maxLength": %d, "asn": %d}`, prefix, maxLength, asn))
	}
	path := filepath.Join(r.t.TempDir(), "vrps.json")
	require.NoError(r.t, os.WriteFile(path, fmt.Appendf(nil, `{"roas": [%s], "aspas": [%s]}`, strings.Join(entries, ", "), strings.Join(aspas, ", ")), 0o600))
	change, changed, err := rpki.Preview(r.vrps, []string{path})
	require.NoError(r.t, err, d.Pos)
	if changed {
		r.vrps = change.Table
		r.engine.setVRPs(change)
	}
}

// wait moves the bubble's fake clock, so it takes no real time.
func (r *scriptRunner) wait(d *datadriven.TestData) {
	span, err := time.ParseDuration(d.CmdArgs[0].Key)
	require.NoError(r.t, err, d.Pos)
	time.Sleep(span)
}
