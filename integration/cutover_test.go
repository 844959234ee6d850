package integration

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/internal/app/compare"
)

// An exchange that has yet to move: two old route servers, and three members with BIRD.
var (
	oldBIRD     = lab.Node{Name: "old-bird", Host: 2}
	oldOpenBGPD = lab.Node{Name: "old-openbgpd", Host: 3}
	memberA     = lab.Node{Name: "a", Host: 10, ASN: 1010}
	memberB     = lab.Node{Name: "b", Host: 11, ASN: 1011}
	memberC     = lab.Node{Name: "c", Host: 12, ASN: 1012}
)

// cutoverRoutes has each route's prefix, its path, and further commands of BIRD.
var cutoverRoutes = map[lab.Node][][3]string{
	memberA: {
		{"44.10.1.0/24", "1010", "bgp_community.add((1010,9)); bgp_community.add((1010,1)); bgp_med = 0;"},
		{"44.10.2.0/24", "1010 1100", "bgp_med = 5;"},
		{"44.10.2.0/24", "1010 1101 1100"}, // a second path, by ADD-PATH
		{"44.10.3.0/24", "1010", "bgp_community.add((0,1011));"},
		{"44.10.4.0/25", "1010"},
		{"44.0.1.0/24", "1010 1100"}, // as good as B's, which has the lower router ID
		{"44.0.3.0/24", "1010 1100"}, // better than C's
		{"2a0e:10::/32", "1010"},
		{"2a0e:10::/64", "1010"},
	},
	memberB: {
		{"44.11.1.0/24", "1011", "bgp_ext_community.add((rt,1011,1)); bgp_large_community.add((1011,1,1));"},
		{"44.11.2.0/24", "1011", "bgp_large_community.add((64500,102,1010));"},
		{"44.11.9.0/24", "1011"}, // RPKI-invalid
		{"10.11.0.0/16", "1011"},
		{"44.0.1.0/24", "1011 1100"},
		{"44.0.2.0/24", "1011", "bgp_community.add((0,1010));"}, // A is sent C's instead
	},
	memberC: {
		{"44.12.1.0/24", "1012"},
		{"44.12.2.0/24", "1012 174 1100"},
		{"44.12.3.0/24", "1099"},
		{"44.0.2.0/24", "1012 1011"},
		{"44.0.3.0/24", "1012 1101 1100"},
		{"2a0e:12::/32", "1012"},
	},
}

// A cutover runs the commands of docs/migrating.md on the old servers, and gives their dumps to compare.
type cutover struct {
	exchange
	manual string
}

func TestCutover(t *testing.T) {
	x := startCutover(t)
	t.Run("BIRD", func(t *testing.T) { cutover{exchange{T: t, Lab: x.Lab}, x.manual}.fromBIRD() })
	t.Run("OpenBGPD", func(t *testing.T) { cutover{exchange{T: t, Lab: x.Lab}, x.manual}.fromOpenBGPD() })
}

const plainRules = " import: from-members/rest; export: to-members/rest"

// Where a member's own route is the best, we send it the next. OpenBGPD does not, and BIRD does
// only with "secondary". These differences are real, and the members' routers show them too.
var (
	runnersUpToA = []string{"a sent gained 44.0.3.0/24" + plainRules}
	runnersUpToB = []string{"b sent gained 44.0.1.0/24" + plainRules, "b sent gained 44.0.2.0/24" + plainRules}
)

func (x cutover) fromBIRD() {
	blocks := x.blocks("BIRD", 6)
	x.must(x.Write("bird.conf", []byte(blocks[0]+x.file("bird.conf"))))
	x.shell(oldBIRD, blocks[1])
	x.shell(oldBIRD, "birdc restart c") // it has an import table, so the reload has not asked it
	x.awaitRoutes()
	x.shell(oldBIRD, blocks[2]+blocks[3]+blocks[5])
	for _, n := range []lab.Node{memberA, memberB, memberC} {
		x.shell(n, strings.ReplaceAll(blocks[4], "as64512", n.Name))
	}
	const received = "--received received.mrt"
	x.eventually(func() error {
		return x.finds(oldBIRD, "", "", received,
			"a received rejected 44.10.4.0/25 filters/prefix-too-long", "a received rejected 2a0e:10::/64 filters/prefix-too-long",
			"b received rejected 44.11.9.0/24 filters/rpki-invalid", "b received rejected 10.11.0.0/16 filters/bogon-prefixes",
			"c received rejected 44.12.2.0/24 filters/transit-free", "c received rejected 44.12.3.0/24 filters/first-as")
	})
	all := received + " --accepted accepted.mrt --sent NET4.10=as64510.mrt --sent NET4.12=c.mrt --sent NET6::12=c.mrt"
	x.eventually(func() error { return x.finds(oldBIRD, "", "", all) })
	x.findsPlants(oldBIRD, all)

	x.must(x.finds(oldBIRD, "", "", received+" --accepted untagged.mrt --sent NET4.10=a.mrt --sent NET6::10=a.mrt"))
	x.must(x.finds(oldBIRD, "", "", received+" --sent NET4.11=as64511.mrt", runnersUpToB...))
	x.must(x.finds(oldBIRD, "", "", received+" --sent NET4.11=b.mrt", runnersUpToB...))
}

func (x cutover) fromOpenBGPD() {
	blocks := x.blocks("OpenBGPD", 3)
	x.must(x.Write("openbgpd.conf", []byte(blocks[0]+x.file("openbgpd.conf"))))
	x.shell(oldOpenBGPD, blocks[1])
	const tables = "--received received.mrt --accepted accepted.mrt"
	x.eventually(func() error { return x.finds(oldOpenBGPD, "", "", tables) })
	for _, address := range slices.Concat(x.Addresses(memberA), x.Addresses(memberC), []string{x.V4(memberB)}) {
		x.shell(oldOpenBGPD, strings.ReplaceAll(blocks[2], "192.0.2.10", address))
	}
	x.awaitRoutes()
	all, runnersUp := tables+" --sent sent.mrt", slices.Concat(runnersUpToA, runnersUpToB)
	x.eventually(func() error { return x.finds(oldOpenBGPD, "", "", all, runnersUp...) })
	x.findsPlants(oldOpenBGPD, tables+" --sent NET4.10=sent.mrt --sent NET4.12=sent.mrt --sent NET6::12=sent.mrt", runnersUpToA...)
}

// findsPlants needs dumps of what A and C were sent, in which only the known routes differ.
func (x cutover) findsPlants(server lab.Node, dumps string, known ...string) {
	for _, plant := range []struct {
		old, planted string
		want         []string
	}{
		{
			"from-members:\n", "from-members:\n    - {name: planted, match: {prefix: 44.12.1.0/24}, action: reject}\n",
			[]string{"c accepted lost 44.12.1.0/24 from-members/planted", "a sent lost 44.12.1.0/24 import: from-members/planted"},
		},
		{
			"to-members:\n", "to-members:\n    - {name: planted, match: {prefix: \"2a0e:10::/32\"}, set: {med: 7}}\n",
			[]string{"c sent changed 2a0e:10::/32 import: from-members/rest; export: to-members/planted, to-members/rest"},
		},
		{
			"filters: true", "filters: {rpki-invalid: false}",
			[]string{"b accepted gained 44.11.9.0/24 from-members/rest", "a sent gained 44.11.9.0/24" + plainRules, "c sent gained 44.11.9.0/24" + plainRules},
		},
	} {
		x.must(x.finds(server, plant.old, plant.planted, dumps, append(plant.want, known...)...))
	}
}

// finds runs compare with one replacement in the configuration, and checks that it reports these differences alone.
func (x cutover) finds(server lab.Node, old, planted, dumps string, want ...string) error {
	text := strings.Replace(strings.ReplaceAll(x.file("ribglass.yaml"), "ROUTER_ID", x.V4(server)), old, planted, 1)
	x.must(x.Write("ribglass.yaml", []byte(text)))
	args := append([]string{"compare", "--json", "-c", filepath.Join(x.Dir, "ribglass.yaml"), "--vrps", filepath.Join(x.Dir, "vrps.json")}, strings.Fields(x.withAddresses(dumps))...)
	command := exec.CommandContext(x.Context(), filepath.Join(x.Dir, "ribglass"), args...)
	var complaints strings.Builder
	command.Dir, command.Stderr = filepath.Join(x.Dir, "out", server.Name), &complaints
	output, exit := command.Output()
	var report compare.Report
	if err := json.Unmarshal(output, &report); err != nil {
		return errors.Join(exit, err, errors.New(complaints.String()))
	}
	names := strings.NewReplacer(x.V4(memberA), "a", x.V4(memberB), "b", x.V4(memberC), "c", x.V6(memberA), "a", x.V6(memberC), "c")
	var got []string
	for _, m := range report.Members {
		for _, d := range m.Differences {
			for _, r := range d.Routes {
				got = append(got, fmt.Sprintf("%s %s %s %s %s", names.Replace(m.Peer.String()), d.View, d.Change, r.Prefix, d.Rule))
			}
		}
	}
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) || len(report.Doubts) > 0 || (exit == nil) != (len(want) == 0) {
		return errors.Join(fmt.Errorf("compare %s found\n%s\nwant\n%s\nin %s", dumps, strings.Join(got, "\n"), strings.Join(want, "\n"), output), exit)
	}
	return nil
}

func startCutover(t *testing.T) cutover {
	custom := startCustom(t, "compare on the dumps of BIRD and OpenBGPD", oldBIRD, oldOpenBGPD, memberA)
	x := cutover{exchange: exchange{T: t, Lab: custom.Lab}}
	manual, err := os.ReadFile("../docs/migrating.md")
	x.must(err)
	x.manual = string(manual)

	for _, file := range []string{"bird.conf", "openbgpd.conf", "vrps.json"} {
		x.must(x.Write(file, []byte(x.file(file))))
	}
	run := func(n, dumpsOf lab.Node, command string) {
		x.must(os.MkdirAll(filepath.Join(x.Dir, "out", dumpsOf.Name), 0o755))
		x.must(custom.Run(t.Context(), n, "ln -s /lab/out/"+dumpsOf.Name+" /srv/dumps; "+command))
	}
	run(oldBIRD, oldBIRD, "exec sh /lab/bird.sh -c /lab/bird.conf")
	run(oldOpenBGPD, oldOpenBGPD, "mkdir -p /run/openbgpd; exec bgpd -d -f /lab/openbgpd.conf")
	for _, n := range []lab.Node{memberA, memberB, memberC} {
		x.must(x.Write(n.Name+".conf", []byte(x.memberConfig(n))))
		run(n, oldBIRD, "exec sh /lab/bird.sh -c /lab/"+n.Name+".conf")
	}
	x.awaitRoutes()
	return x
}

// awaitRoutes waits until both servers have every route, and have sent each member its share.
func (x cutover) awaitRoutes() {
	x.eventually(func() error {
		return errors.Join(
			x.prints(oldBIRD, []string{"birdc", "show route table master4 table master6 count"}, "Total: 15 of 15 routes"),
			x.prints(oldOpenBGPD, []string{"sh", "-c", "echo routes: $(bgpctl show rib in | grep -c /)."}, "routes: 21."),
			x.prints(memberA, []string{"birdc", "show route where source = RTS_BGP count"}, "Total: 13 of"),
			x.prints(memberB, []string{"birdc", "show route where source = RTS_BGP count"}, "Total: 8 of"),
			x.prints(memberC, []string{"birdc", "show route where source = RTS_BGP count"}, "Total: 22 of"),
		)
	})
}

// file returns a configuration with the lab's addresses.
func (x cutover) file(name string) string {
	text, err := os.ReadFile(filepath.Join("testdata", "cutover", name))
	x.must(err)
	return x.withAddresses(string(text))
}

func (x cutover) memberConfig(n lab.Node) string {
	var routes strings.Builder
	for _, r := range cutoverRoutes[n] {
		family, commands := "ipv4", "bgp_origin = ORIGIN_IGP; "+r[2]
		if strings.Contains(r[0], ":") {
			family = "ipv6"
		}
		for _, asn := range slices.Backward(strings.Fields(r[1])) {
			commands += " bgp_path.prepend(" + asn + ");"
		}
		fmt.Fprintf(&routes, "protocol static { %s; route %s blackhole { %s }; }\n", family, r[0], commands)
	}
	// The router IDs run against the addresses, so that a tie shows which of them decides.
	routerID := fmt.Sprint("192.0.2.", 100-n.Host)
	return strings.NewReplacer("ROUTER_ID", routerID, "ROUTES", routes.String(), "MEMBER_AS", fmt.Sprint(n.ASN)).Replace(x.file("member.conf"))
}

// blocks returns the fenced blocks of a section of the manual.
func (x cutover) blocks(heading string, count int) (blocks []string) {
	_, section, _ := strings.Cut(x.manual, "\n### "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n##")
	for _, match := range regexp.MustCompile("(?s)```\\w+\n(.*?)```").FindAllStringSubmatch(section, -1) {
		blocks = append(blocks, match[1])
	}
	if len(blocks) != count {
		x.Fatalf("the manual has %d blocks for %s, and this test knows %d", len(blocks), heading, count)
	}
	return blocks
}
