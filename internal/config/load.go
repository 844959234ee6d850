package config

import (
	"net/netip"
	"path/filepath"
	"regexp"

	"github.com/ribglass/ribglass/internal/config/textfile"
)

// Load reads a configuration file and every file that it names. Its error is
// Problems.
func Load(path string) (*Config, error) { return load(path, Parse) }

// Parse is Load for a text in memory. Messages call it name, and its relative
// paths start at dir.
func Parse(text []byte, name, dir string) (*Config, error) {
	return new(decoder).parse(text, name, dir)
}

// LoadOutline is Load without the files that hold sets, passwords and tokens,
// which need not exist yet. The result lacks their contents, so it must not be
// used to run a speaker.
func LoadOutline(path string) (*Config, error) { return load(path, ParseOutline) }

// ParseOutline is LoadOutline for a text in memory.
func ParseOutline(text []byte, name, dir string) (*Config, error) {
	return (&decoder{outline: true}).parse(text, name, dir)
}

// Flatten returns what Config.Text would return for that file. It reads only the file and
// its includes, and checks only that they are YAML and can be merged.
func Flatten(path string) ([]byte, error) { return load(path, FlattenText) }

// FlattenText is Flatten for a text in memory.
func FlattenText(text []byte, name, dir string) ([]byte, error) {
	var problems problemList
	flat, _ := newDocument(&problems).flatten(text, name, dir)
	if problems.count > 0 {
		return nil, problems.sorted(name)
	}
	return flat, nil
}

func load[T any](path string, parse func(text []byte, name, dir string) (T, error)) (T, error) {
	text, dir, err := ReadFile(path)
	if err != nil {
		return *new(T), err
	}
	return parse(text, path, dir)
}

// ReadFile returns the text of a configuration file, and the directory at which its relative
// paths start. Its error is Problems.
func ReadFile(path string) (text []byte, dir string, err error) {
	dir, err = filepath.Abs(filepath.Dir(path))
	if err == nil {
		text, err = textfile.Read(path, MaxTextSize)
	}
	if err != nil {
		return nil, "", Problems{fileProblem(path, err)}
	}
	return text, dir, nil
}

// A decoder turns one document into a Config.
type decoder struct {
	cfg      *Config
	document *document
	outline  bool // other files are not read

	errors, warnings problemList
	warned           map[string]bool
	shared           map[string]*sharedWarning
	suggestions      int

	groups       map[string]*peerDraft
	taken        map[string]value // where each name that must be unique first occurred
	patterns     map[string]*regexp.Regexp
	patternSteps int
	peerLabels   map[string]bool
	pendingSets  []pendingSet
	fileHashes   []Hash   // of the secrets and sets that came from files
	deferred     []func() // checks that need the whole file read

	irrObjects    []*irrObject
	givenNetworks Networks // if not nil, in place of those of peeringdb.file
	neverVia      *ASSet   // PeeringDB's list
}

func (d *decoder) parse(raw []byte, name, dir string) (*Config, error) {
	text, err := decodeText(raw, name)
	if err != nil {
		return nil, err
	}
	dir, err = filepath.Abs(dir)
	if err != nil {
		return nil, Problems{fileProblem(name, err)}
	}
	d.cfg = newConfig(name, dir)
	d.warned, d.groups, d.taken = map[string]bool{}, map[string]*peerDraft{}, map[string]value{}
	d.patterns, d.shared = map[string]*regexp.Regexp{}, map[string]*sharedWarning{}
	d.document = newDocument(&d.errors)
	flat, whole := d.document.flatten(text, name, dir)
	if whole {
		topLevel.read(value{node: d.document.root, file: name, line: d.document.root.Line, d: d}, d.cfg)
		for _, check := range d.deferred {
			check()
		}
		d.noteFileTimes()
		d.loadSets()
		d.reportIRRObjects()
	}
	if d.errors.count > 0 {
		return nil, d.errors.sorted(name)
	}
	d.cfg.Warnings = d.warnings.sorted(name)
	d.cfg.source = newSource(flat, d.fileHashes)
	return d.cfg, nil
}

func newConfig(name, dir string) *Config {
	return &Config{
		Name: name, Dir: dir,
		Listen: everyAddress(bgpPort), ListenDefault: true,
		TableName:         "global",
		SelectionDeferral: defaultSelectionDeferral,
		API:               &API{CertificateRole: ReadOnly},
		IRRRefresh:        defaultIRRRefresh,
		Blackhole:         Blackhole{AddNoExport: true},
		PrefixSets:        map[string]*PrefixSet{},
		ASSets:            map[string]*ASSet{},
		Policies: map[string]*Policy{
			AcceptAll: {Name: AcceptAll, Rules: []Rule{{Action: Accept}}},
			RejectAll: {Name: RejectAll, Rules: []Rule{{Action: Reject}}},
		},
		peerIndex: map[netip.Addr]int{},
	}
}

func (d *decoder) later(check func()) { d.deferred = append(d.deferred, check) }
