//go:build linux

package main

import (
	"bytes"
	"cmp"
	"embed"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"text/template"
	"time"
)

// A kind is an implementation of a route server. Its configuration is configs/NAME.conf.
type kind struct {
	name, title string
	places      []string // where its program may be installed
	versionFlag string
	arguments   string // it runs in a directory that holds server.conf
	// hasPolicies says that its configuration here has filters, control communities and a
	// policy for each client, and that a rejected path hides no other.
	hasPolicies bool
	prepare     func() error
	warmUp      time.Duration // FRR drops the sessions that it accepts in its first seconds
}

var kinds = []*kind{
	{name: "ribglass", title: "ribglass", versionFlag: "version", arguments: "serve -c server.conf", hasPolicies: true},
	{name: "bird", title: "BIRD", places: []string{"bird", "/usr/sbin/bird"}, versionFlag: "--version", arguments: "-f -c server.conf -s control", hasPolicies: true},
	{name: "openbgpd", title: "OpenBGPD", places: []string{"/usr/sbin/bgpd", "/usr/local/sbin/bgpd"}, versionFlag: "-V", arguments: "-d -f server.conf", hasPolicies: true, prepare: makeOpenBGPDHome},
	{name: "frr", title: "FRR", places: []string{"/usr/lib/frr/bgpd", "/usr/libexec/frr/bgpd"}, versionFlag: "--version", warmUp: 5 * time.Second,
		arguments: "--no_zebra --skip_runas --log stdout --vty_port 0 --vty_socket . --pid_file pid -f ./server.conf"},
	{name: "gobgp", title: "GoBGP", places: []string{"gobgpd"}, versionFlag: "--version", arguments: "-t yaml -f server.conf --pprof-disable --api-hosts 127.0.0.1:50051"},
}

// makeOpenBGPDHome makes the directory that OpenBGPD confines itself to, as its service would.
func makeOpenBGPDHome() error {
	for _, name := range []string{"_openbgpd", "_bgpd"} {
		if account, err := user.Lookup(name); err == nil {
			return os.MkdirAll(account.HomeDir, 0o755)
		}
	}
	return nil // its log names the user that it lacks
}

// A server is one row of the results.
type server struct {
	*kind
	program, version string
	monitored        bool // a station takes all five views
	archived         bool
}

func (s server) isRibglass() bool { return s.kind == kinds[0] }

func (s server) String() string {
	if s.monitored {
		return s.title + " + BMP"
	}
	if s.isRibglass() {
		return s.title
	}
	return s.title + " " + s.version
}

var versionPattern = regexp.MustCompile(`v?\d+\.\d+\S*|\(devel\)`)

// findServer reads KIND or KIND=PROGRAM. ribglass is the program for that kind if none is given.
func findServer(argument, ribglass string) (server, error) {
	name, program, _ := strings.Cut(argument, "=")
	s := server{monitored: name == "ribglass+bmp"}
	i := slices.IndexFunc(kinds, func(k *kind) bool { return k.name == name || s.monitored })
	if i < 0 {
		return s, fmt.Errorf("%q is none of ribglass, ribglass+bmp, bird, openbgpd, frr and gobgp", name)
	}
	s.kind = kinds[i]
	places := s.places
	if program != "" || s.isRibglass() {
		places = []string{cmp.Or(program, ribglass)}
	}
	for _, place := range places {
		if path, err := exec.LookPath(place); err == nil {
			output, _ := exec.Command(path, s.versionFlag).CombinedOutput()
			s.version = cmp.Or(versionPattern.FindString(string(output)), "(unknown version)")
			s.program, err = filepath.Abs(path)
			return s, err
		}
	}
	return s, fmt.Errorf("%s is not at %s; give its path as %s=PROGRAM", s.title, strings.Join(places, " or "), name)
}

// unsupported returns why the server cannot run with these options, or nil.
func (s server) unsupported(o *options) error {
	switch {
	case o.loopback && !s.isRibglass():
		return fmt.Errorf("%v needs network namespaces, and so root", s)
	case (!o.Plain || o.Control || o.Policies) && !s.hasPolicies:
		return fmt.Errorf("%v has a configuration here only for -plain, without -control or -policies", s)
	}
	return nil
}

//go:embed configs
var configFiles embed.FS

var configs = template.Must(template.ParseFS(configFiles, "configs/*.conf"))

// settings are what the templates see.
type settings struct {
	shape
	AS, TagAS        int
	Dir              string
	BGP              []netip.AddrPort // by session
	BMP, HTTP, Cache netip.AddrPort
	Station, Archive bool
	BFD              string // the value of that key, if it is set
	Threads          int    // for a BIRD that has thread groups; otherwise zero
	Members          []member
}

type member struct {
	Number   int
	AS       uint32
	Address  netip.Addr // of the first session
	Sessions []memberSession
	IRR      registration
	Prober   bool
}

type memberSession struct {
	Family                  int // in a plain load, the one session carries both
	Version                 int // of IP: 4 or 6
	Address, Local, NextHop netip.Addr
}

// threadGroups matches the versions of BIRD from 3.1.
var threadGroups = regexp.MustCompile(`^v?3\.[1-9]`)

func newSettings(s shape, server server, n *network, dir string) settings {
	all := settings{shape: s, AS: serverAS, TagAS: tagAS, Dir: dir, BGP: n.bgp[:s.sessions()], BMP: n.bmp, HTTP: n.http, Station: server.monitored, Archive: server.archived}
	if threadGroups.MatchString(server.version) {
		all.Threads = runtime.NumCPU()
	}
	for client := range s.Clients {
		m := member{Number: client, AS: clientAS(client), Address: n.clientAddress(client, ipv4), Prober: client == s.prober()}
		for family := range s.sessions() {
			m.Sessions = append(m.Sessions, memberSession{
				Family: family, Version: 4 + 2*family,
				Address: n.clientAddress(client, family), Local: n.bgp[family].Addr(), NextHop: addressFrom(nextHop(client, family)),
			})
		}
		all.Members = append(all.Members, m)
	}
	return all
}

// configure replaces server.conf in one step, as the server may be reading it.
func (k *kind) configure(s settings) error {
	var text bytes.Buffer
	if err := configs.ExecuteTemplate(&text, k.name+".conf", s); err != nil {
		return err
	}
	path := filepath.Join(s.Dir, "server.conf")
	if err := os.WriteFile(path+".new", text.Bytes(), 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
