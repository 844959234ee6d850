package integration

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/integration/lab"
)

// BFD has a lab of its own, because the steps of the large one freeze routers and expect
// their sessions to last. The bystander is a BIRD that is offered BFD and never speaks it.
var (
	bfdServer    = lab.Node{Name: "server", Host: 2}
	bfdBIRD      = lab.Node{Name: "bird", Host: 11}
	bfdFRR       = lab.Node{Name: "frr", Host: 12}
	bfdBystander = lab.Node{Name: "bystander", Host: 13}
)

const (
	// bfdDetection follows from quickBFD and the routers' own timers, in both directions.
	bfdDetection = 1500 * time.Millisecond
	quickBFD     = "{interval: 300ms, multiplier: 5}"
	// outlastDetection is a shell command.
	outlastDetection = "sleep 1.6"
)

type bfdLab struct{ exchange }

// The steps follow from each other.
func TestBFD(t *testing.T) {
	started := startBFDLab(t)
	for _, step := range []struct {
		name string
		run  func(bfdLab)
	}{
		{"BIRD and FRR bring it up", bfdLab.comesUp},
		{"a stopped server raises no alarm", bfdLab.stoppedServer},
		{"a slow restart costs no route", bfdLab.slowRestart},
		{"switching off costs no route", bfdLab.switchOff},
		{"a member that is cut off is withdrawn", bfdLab.cutOff},
	} {
		if !t.Run(step.name, func(t *testing.T) { step.run(bfdLab{exchange{T: t, Lab: started.Lab}}) }) {
			return
		}
	}
}

func startBFDLab(t *testing.T) bfdLab {
	custom := startCustom(t, "BFD with BIRD and FRR", bfdServer, bfdBIRD, bfdFRR, bfdBystander)
	x := bfdLab{exchange{T: t, Lab: custom.Lab}}
	x.install("ribglass.yaml", "ribglass.yaml", "SETTINGS", "false")
	x.install("bird.conf", "bird.conf", "HOST", "11", "SWITCH", "on")
	x.install("bird.conf", "bystander.conf", "HOST", "13", "SWITCH", "off")
	x.install("bfdd.conf", "bfdd.conf")
	x.install("bgpd.conf", "bgpd.conf")
	x.must(custom.Run(t.Context(), bfdServer, "mkdir -p /run/ribglass; cp /lab/ribglass /usr/bin; exec ribglass serve -c /lab/ribglass.yaml"))
	x.must(custom.Run(t.Context(), bfdBIRD, "exec sh /lab/bird.sh -c /lab/bird.conf", "NET_ADMIN"))
	x.must(custom.Run(t.Context(), bfdBystander, "exec sh /lab/bird.sh -c /lab/bystander.conf"))
	// bgpd reaches bfdd through zebra, which does not start without these capabilities.
	x.must(custom.Run(t.Context(), bfdFRR, `install -d -o frr /var/run/frr; cd /usr/lib/frr
		./zebra -d -f /dev/null; ./bfdd -d -f /lab/bfdd.conf; exec ./bgpd --log stdout -f /lab/bgpd.conf`, "NET_ADMIN", "SYS_ADMIN"))
	return x
}

func (x bfdLab) install(source, name string, replacements ...string) {
	x.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", "bfd", source))
	x.must(errors.Join(err, x.Write(name, []byte(strings.NewReplacer(replacements...).Replace(x.withAddresses(string(text)))))))
}

func (x bfdLab) offer(settings string) {
	x.Helper()
	x.install("ribglass.yaml", "ribglass.yaml", "SETTINGS", settings)
	x.run(bfdServer, "ribglass reload")
}

// awaitPeers waits until both sessions of each member meet a condition.
func (x bfdLab) awaitPeers(good func(*pb.Peer) bool, members ...lab.Node) {
	x.Helper()
	command := []string{"ribglass", "peers", "--json"}
	for _, member := range members {
		command = append(command, x.Addresses(member)...)
	}
	x.eventually(func() error {
		output, err := x.Exec(x.Context(), bfdServer, command...)
		var reply pb.ListPeersResponse
		if err := errors.Join(err, protojson.Unmarshal(output, &reply)); err != nil {
			return err
		}
		for _, p := range reply.GetPeers() {
			if !good(p) {
				return fmt.Errorf("not as expected: %v", p)
			}
		}
		return nil
	})
}

// awaitTimers waits until BFD is up with both routers, has never failed, and has these detection times.
func (x bfdLab) awaitTimers(ours, theirs time.Duration) {
	x.Helper()
	x.awaitPeers(func(p *pb.Peer) bool {
		b := p.GetBfd()
		return p.GetState() == "established" && p.GetRoutes()[0].GetAdjOutPost() == 2 && p.GetFlaps() == 0 &&
			b.GetState() == "up" && b.GetRemoteState() == "up" && b.GetFailures() == 0 &&
			b.GetDetectionTime().AsDuration() == ours && b.GetRemoteDetectionTime().AsDuration() == theirs
	}, bfdBIRD, bfdFRR)
}

func (x bfdLab) log(n lab.Node) string {
	const wholeLog = 10_000
	log, err := x.Log(x.Context(), n, wholeLog)
	x.must(err)
	return log
}

// nothingLost asks the routers whether BFD has ever gone down, and the BIRDs whether a route has.
func (x bfdLab) nothingLost() {
	x.Helper()
	for _, n := range []lab.Node{bfdBIRD, bfdBystander} {
		if loss := regexp.MustCompile(`.*(from Up to Down|> removed).*`).FindString(x.log(n)); loss != "" {
			x.Fatalf("%s: %s", n.Name, loss)
		}
	}
	counters := x.shell(bfdFRR, "vtysh -c 'show bfd peers counters'")
	if strings.Count(counters, "Session up events: 1\n") != 2 || strings.Count(counters, "Session down events: 0\n") != 2 {
		x.Fatalf("FRR's sessions have not stayed up:\n%s", counters)
	}
}

// comesUp offers BFD once BGP is up. FRR 8.4 replaces its BFD session when its first BGP
// session comes up, and takes that for a failure if BFD was up already.
func (x bfdLab) comesUp() {
	x.awaitPeers(func(p *pb.Peer) bool { return p.GetState() == "established" }, bfdFRR)
	x.offer("true")
	x.awaitTimers(5*time.Second, 5*time.Second)
	x.offer(quickBFD)
	x.awaitTimers(bfdDetection, bfdDetection)
	x.eventually(func() error {
		return x.prints(bfdBIRD, []string{"birdc", "show bfd sessions"}, x.V4(bfdServer)+" eth0 Up", x.V6(bfdServer)+" eth0 Up", "0.300 1.500")
	})
	x.awaitPeers(func(p *pb.Peer) bool {
		return p.GetState() == "established" && p.GetBfd().GetState() == "down" && p.GetBfd().GetPacketsSent() == 0
	}, bfdBystander)
	x.nothingLost()
	x.must(x.prints(bfdServer, []string{"ribglass", "peers"}, "BFD", "up 1.5s", "unused"))
}

// stoppedServer stops us for longer than we wait for the routers, and less than they wait for us.
func (x bfdLab) stoppedServer() {
	x.offer("{interval: 300ms, multiplier: 200}")
	x.awaitTimers(bfdDetection, time.Minute)
	thaw := x.freeze(bfdServer)
	x.shell(bfdBIRD, outlastDetection)
	thaw()
	x.offer(quickBFD)
	x.awaitTimers(bfdDetection, bfdDetection)
	x.nothingLost()
}

func (x bfdLab) slowRestart() {
	x.must(x.Write("slow.sh", []byte("#!/bin/sh\ncase $* in *check*) ;; *) "+outlastDetection+";; esac\nexec /lab/ribglass \"$@\"\n")))
	x.shell(bfdServer, "rm /usr/bin/ribglass; install /lab/slow.sh /usr/bin/ribglass; /lab/ribglass restart; ln -sf /lab/ribglass /usr/bin")
	x.awaitTimers(bfdDetection, bfdDetection)
	x.nothingLost()
}

// switchOff would end the BGP sessions of both routers if they were told AdminDown.
func (x bfdLab) switchOff() {
	x.offer("false")
	x.awaitTimers(bfdDetection, 255*time.Second)
	x.awaitPeers(func(p *pb.Peer) bool { return p.GetBfd().GetSwitchedOff() }, bfdBIRD, bfdFRR)
	x.awaitPeers(func(p *pb.Peer) bool { return p.GetBfd() == nil }, bfdBystander)
	x.offer(quickBFD)
	x.awaitTimers(bfdDetection, bfdDetection)
	x.nothingLost()
}

// cutOff sends all that a member has for us to a wrong MAC address, so neither side sees a link go down.
func (x bfdLab) cutOff() {
	cut := map[lab.Node]float64{}
	for _, n := range []lab.Node{bfdBIRD, bfdFRR} {
		began := x.shell(n, x.withAddresses(`date +%s.%N
			for server in NET4.2 NET6::2; do ip neighbor replace $server lladdr 02:00:00:00:00:01 dev eth0 nud permanent; done`))
		cut[n] = x.number(began)
	}
	for n, began := range cut {
		for _, prefix := range []string{fmt.Sprintf("44.%d.0.0/24", n.Host), fmt.Sprintf("2a0e:%d::/48", n.Host)} {
			removal := regexp.MustCompile(`(?m)^(?:bird: )?(\S+) .*> removed \S+ ` + prefix)
			x.eventually(func() error {
				found := removal.FindStringSubmatch(x.log(bfdBystander))
				if found == nil {
					return fmt.Errorf("the bystander still has %s", prefix)
				}
				x.Logf("%s of %s was withdrawn %.0f ms after the cut; the detection time is %v", prefix, n.Name, 1000*(x.number(found[1])-began), bfdDetection)
				return nil
			})
		}
	}
	x.awaitPeers(func(p *pb.Peer) bool {
		return strings.Contains(p.GetLastError(), "BFD down") && p.GetRoutes()[0].GetAdjInPre() == 0 && p.GetBfd().GetFailures() == 1
	}, bfdBIRD, bfdFRR)
	x.awaitPeers(func(p *pb.Peer) bool { return p.GetState() == "established" && p.GetFlaps() == 0 }, bfdBystander)
}

func (x bfdLab) number(text string) float64 {
	n, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	x.must(err)
	return n
}
