package policy

import (
	"cmp"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

const configHead = "router-id: 192.0.2.1\nrpki: {caches: [{address: '127.0.0.1:3323'}]}\n"

// A script's commands are: config, with a configuration; import, export and
// assert, with a peer's address and a route a line; control, with attributes.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata/scripts", func(t *testing.T, path string) {
		var s script
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			if d.Cmd == "config" {
				s.cfg, s.set = compileText(t, d.Input)
				return ""
			}
			var out strings.Builder
			for line := range strings.SplitSeq(d.Input, "\n") {
				switch d.Cmd {
				case "import":
					s.trace(&out, s.set.Import(s.peer(d.CmdArgs[0].Key)), line)
				case "export":
					s.trace(&out, s.set.Export(s.peer(d.CmdArgs[0].Key)), line)
				case "assert":
					s.assert(&out, s.peer(d.CmdArgs[0].Key), line)
				case "control":
					s.control(&out, must(route.ParseAttrs(line)))
				default:
					d.Fatalf(t, "unknown command %s", d.Cmd)
				}
			}
			return out.String()
		})
	})
}

func compileText(t testing.TB, text string) (*config.Config, *Set) {
	t.Helper()
	cfg, err := config.Parse([]byte(configHead+text), "test.yaml", ".")
	if err != nil {
		t.Fatal(err)
	}
	return cfg, must(Compile(cfg))
}

type script struct {
	cfg *config.Config
	set *Set
}

func (s *script) peer(address string) *config.Peer { return s.cfg.Peer(netip.MustParseAddr(address)) }

// route reads a prefix, then attributes and any of rpki=, from= and self=.
func (s *script) route(line string) *Route {
	words := strings.Fields(line)
	r := &Route{Prefix: route.PrefixFrom(netip.MustParsePrefix(words[0]))}
	words = slices.DeleteFunc(words[1:], func(word string) bool {
		switch key, value, _ := strings.Cut(word, "="); key {
		case "rpki":
			value, r.OriginAuthorized = strings.CutSuffix(value, "-length")
			for state := range route.Validity(route.NumValidities) {
				if state.String() == value {
					r.Validity = state
				}
			}
		case "from":
			r.From = sourceOf(s.peer(value))
		case "self":
			r.Self = netip.MustParseAddr(value)
		default:
			return false
		}
		return true
	})
	r.Attrs = must(route.ParseAttrs(strings.Join(words, " ")))
	return r
}

func (s *script) trace(out *strings.Builder, chain *Chain, line string) {
	r := s.route(line)
	v, steps := new(Evaluator).Trace(chain, r)
	fmt.Fprintf(out, "%-20s %s by %s", r.Prefix, map[bool]string{true: "accepted", false: "rejected"}[v.Accept], v.Rule)
	if v.Rule.Reason != 0 {
		tags := s.set.WithReason(r.Attrs, v.Rule.Reason).LargeCommunities()
		for _, tag := range appendTexts[route.LargeCommunity](nil, tags) {
			fmt.Fprintf(out, ", %s (%s)", tag, s.set.Control().Describe(tag))
		}
	}
	out.WriteString("\n")
	for _, step := range steps {
		if len(step.Changes) > 0 {
			fmt.Fprintf(out, "  %s: %s\n", step.Rule, strings.Join(step.Changes, "; "))
		}
	}
	if v.Changed {
		fmt.Fprintf(out, "  => %s\n", v.Attrs)
	}
}

func (s *script) assert(out *strings.Builder, peer *config.Peer, line string) {
	r, violated := s.route(line), ""
	for _, assertion := range s.set.Assertions(peer) {
		if new(Evaluator).Run(assertion.Chain, r).Accept {
			violated += " " + assertion.Name
		}
	}
	fmt.Fprintf(out, "%-20s violates%s\n", r.Prefix, cmp.Or(violated, " nothing"))
}

func (s *script) control(out *strings.Builder, attrs route.Attrs) {
	for _, directive := range s.set.Control().Read(attrs, nil) {
		fmt.Fprintln(out, directive)
	}
	var editor route.Editor
	editor.Reset(attrs)
	s.set.Control().Strip(&editor, attrs)
	fmt.Fprintln(out, "communities left:", communityTexts(editor.Attrs()))
}

func TestManualExamplesCompile(t *testing.T) {
	blocks := strings.Split(string(must(os.ReadFile("../docs/policy.md"))), "```yaml\n")[1:]
	if len(blocks) == 0 {
		t.Fatal("the manual has no example")
	}
	for _, block := range blocks {
		example, _, _ := strings.Cut(block, "```")
		cfg, err := config.Parse([]byte(example), "policy.md", ".")
		if err != nil {
			t.Fatalf("%s\n%v", example, err)
		}
		must(Compile(cfg))
	}
}
