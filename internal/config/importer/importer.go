// Package importer converts other tools' files into a ribglass configuration: IX-F member
// exports, ARouteServer's files and GoBGP's. It tracks which values it has used, so it can
// report every other value, even one with an unknown name. A filter that cannot be
// converted rejects routes; it never accepts them. The package opens no file and no
// socket itself.
package importer

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
)

// MaxFileSize bounds one input. The largest exchanges' lists take a few megabytes.
const MaxFileSize = 32 << 20

// MaxRouterConfigSize bounds a BIRD configuration, which holds every member's prefixes.
const MaxRouterConfigSize = 512 << 20

// A File is one input, as UTF-8.
type File struct {
	Name string
	Text []byte
}

// Options supply values that the source lacks, and override those that it has.
type Options struct {
	ASN          uint32
	RouterID     netip.Addr
	RPKICaches   []string // host:port
	RPKIFiles    []string
	IRRDirectory string // where `irr refresh` keeps its answers
	// Dial lets a peer connect to its router if the source does. Otherwise all are
	// passive, so that a trial of the result reaches no real router.
	Dial bool
	// PeersOnly leaves out all but the peers, for a file to include. It suits
	// IXF, whose peers refer to nothing but the group "members".
	PeersOnly bool
}

// A Result is a valid configuration, and how it differs from its source.
type Result struct {
	Text  []byte
	Peers int
	Report
}

// A conversion gathers the output and the remarks on it.
type conversion struct {
	out       output
	options   Options
	documents []*document
	notes     []*note
	noted     map[string]*note
	problems  []string
	origins   []*node               // of out.Peers
	peers     map[netip.Addr]uint32 // to their AS numbers
	groups    map[string]string     // a stem and its settings, to the group's name
	stems     map[string]int        // how many numbered groups each has
}

const maxProblems = 20

func newConversion(options Options) *conversion {
	return &conversion{
		options: options,
		noted:   map[string]*note{},
		peers:   map[netip.Addr]uint32{},
		groups:  map[string]string{},
		stems:   map[string]int{},
		out: output{
			PrefixSets: map[string]words{},
			ASSets:     map[string]words{},
			Policies:   map[string][]rule{},
			Groups:     map[string]settings{},
		},
	}
}

func (c *conversion) fail(at *node, format string, args ...any) {
	if len(c.problems) == maxProblems {
		return
	}
	if text := at.place() + fmt.Sprintf(format, args...); !slices.Contains(c.problems, text) {
		c.problems = append(c.problems, text)
	}
}

func (c *conversion) finish(origin string) (*Result, error) {
	if len(c.problems) == 0 { // otherwise a bad value would also be reported as missing
		c.applyOptions()
	}
	if len(c.problems) > 0 {
		return nil, errors.New(strings.Join(c.problems, "\n"))
	}
	for _, d := range c.documents {
		for n := range d.root.unused() {
			c.warn(n, "not carried over") // nothing says that it is harmless
		}
	}
	comment := "Imported from " + origin + "."
	text, err := c.out.encode(comment, false)
	if err != nil {
		return nil, err
	}
	parsed, err := config.ParseOutline(text, "result", ".")
	if err != nil {
		return nil, fmt.Errorf("the source has values that a configuration cannot hold:\n%s", c.inSourceTerms(err))
	}
	if c.options.PeersOnly {
		text, err = c.out.encode(comment, true)
		if err != nil {
			return nil, err
		}
	}
	return &Result{Text: text, Peers: len(parsed.Peers), Report: c.report()}, nil
}

var resultPlace = regexp.MustCompile(`(?m)^result:\d+: (?:peers\[(\d+)\]\.?)?`)

// inSourceTerms replaces lines of the result, which nobody sees, with places in the source.
func (c *conversion) inSourceTerms(err error) string {
	return resultPlace.ReplaceAllStringFunc(err.Error(), func(place string) string {
		if i, err := strconv.Atoi(resultPlace.FindStringSubmatch(place)[1]); err == nil && i < len(c.origins) {
			return c.origins[i].place()
		}
		return ""
	})
}

// ownASN is the route server's AS number, or 0 if nothing gives it.
func (c *conversion) ownASN() uint32 { return cmp.Or(c.options.ASN, c.out.ASN) }

func (c *conversion) applyOptions() {
	c.out.ASN = c.ownASN()
	if c.out.ASN == 0 {
		c.fail(nil, "the source does not give the route server's AS number: use --asn")
	}
	if c.options.PeersOnly {
		c.out.RouterID = netip.AddrFrom4([4]byte{192, 0, 2, 1}) // only for the check; never printed
	}
	c.out.RouterID = cmp.Or(c.options.RouterID, c.out.RouterID)
	if !c.out.RouterID.IsValid() {
		c.fail(nil, "the source does not give one router ID: use --router-id")
	}
	for _, address := range c.options.RPKICaches {
		c.out.RPKI.Caches = append(c.out.RPKI.Caches, cache{Address: address})
	}
	c.out.RPKI.Files = c.options.RPKIFiles
	c.out.IRR.Directory = c.options.IRRDirectory
}

// noteMissingData says which member filters have nothing to work with yet.
func (c *conversion) noteMissingData(wantsRPKI, wantsIRR bool) {
	if wantsRPKI && len(c.options.RPKICaches)+len(c.options.RPKIFiles) == 0 {
		c.warn(nil, "no route is RPKI-valid or invalid until there is a source of VRPs: use --rpki-cache or --rpki-file")
	}
	if wantsIRR && c.options.IRRDirectory == "" {
		c.warn(nil, "members' AS-SETs are not enforced yet: use --irr-directory, then run `ribglass irr refresh`")
	}
}
