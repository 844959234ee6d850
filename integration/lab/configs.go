package lab

import (
	"bytes"
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
)

//go:embed configs
var configFiles embed.FS

// Settings are the parts of ribglass's configuration that tests change.
type Settings struct {
	// WholesaleMED is set on what wholesale members are sent; zero: MED is left alone.
	WholesaleMED int
	// HideFromWholesale is a community that keeps a route from them, beside 1011:666.
	HideFromWholesale string
	// Stranger holds keys for the Stranger's IPv4 and IPv6 sessions, such as
	// "role: rs". Where there are none, there is no such peer.
	Stranger [2]string
	// Members is one further line of keys for the group that all members are in.
	Members string
	// Sender is one further line of keys for ExaBGP's sessions.
	Sender string
	// FRR is one further line of keys for FRR's sessions.
	FRR string
	// RPKI is one further line of keys for that section.
	RPKI string
	// Top holds further keys of the top level.
	Top string
}

// A VRP is a validated ROA payload, as StayRTR reads it.
type VRP struct {
	Prefix    string `json:"prefix"`
	MaxLength int    `json:"maxLength"`
	ASN       uint32 `json:"asn"`
}

// Configure rewrites ribglass's configuration and asks it to reload.
func (l *Lab) Configure(ctx context.Context, settings Settings) error {
	if err := l.WriteConfig(settings); err != nil {
		return err
	}
	return l.Signal(ctx, Ribglass, "HUP")
}

// WriteConfig rewrites ribglass's configuration, and does not tell it.
func (l *Lab) WriteConfig(settings Settings) error { return l.render("ribglass.yaml", settings) }

// RegisterForSender writes the file of further prefixes that ExaBGP has registered.
func (l *Lab) RegisterForSender(entries ...string) error {
	return l.Write("sender.txt", []byte(strings.Join(append(entries, "46.15.0.0/24\n"), "\n")))
}

// ServeVRPs has StayRTR serve these beside the usual ones, by which
// 44.N.1.0/24 is valid for BIRD and FRR, and 44.N.255.0/24 is for neither.
func (l *Lab) ServeVRPs(extra ...VRP) error {
	text, err := json.Marshal(map[string][]VRP{"roas": append([]VRP{
		{"44.11.1.0/24", 24, BIRD.ASN}, {"44.11.254.0/24", 24, BIRD.ASN}, {"44.11.255.0/24", 24, 1199},
		{"44.12.1.0/24", 24, 1100}, {"44.12.254.0/24", 24, FRR.ASN}, {"44.12.255.0/24", 24, 1199},
	}, extra...)})
	if err != nil {
		return err
	}
	return l.Write("vrps.json", text)
}

func (l *Lab) writeConfigs() error {
	entries, err := configFiles.ReadDir("configs")
	for _, entry := range entries {
		err = errors.Join(err, l.render(entry.Name(), Settings{}))
	}
	return errors.Join(err, l.ServeVRPs(), l.RegisterForSender(), l.Write(commandFile, nil))
}

func (l *Lab) render(name string, settings Settings) error {
	functions := template.FuncMap{
		"v4": l.V4, "v6": l.V6, "both": l.Addresses,
		"routes":  func(n Node) []Announcement { return l.routes[n] },
		"replace": func(old, replacement, text string) string { return strings.ReplaceAll(text, old, replacement) },
		"words":   func(items []string) string { return strings.Join(items, " ") },
		"path":    func(asns []uint32) string { return strings.Trim(fmt.Sprint(asns), "[]") },
		"backwards": func(asns []uint32) []uint32 {
			asns = slices.Clone(asns)
			slices.Reverse(asns)
			return asns
		},
		"presets": func() []string { return Presets }, "presetPort": PresetPort,
		"members": func() []Node { return Members },
	}
	for _, n := range append([]Node{Ribglass, StayRTR, Pmbmpd, Witness, Stranger, Blackhole}, Members...) {
		functions[n.Name] = func() Node { return n }
	}
	parsed, err := template.New(name).Funcs(functions).ParseFS(configFiles, "configs/"+name)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := parsed.Execute(&text, settings); err != nil {
		return err
	}
	return l.Write(name, text.Bytes())
}

// Write replaces a file of Dir at once, as a daemon may be reading it.
func (l *Lab) Write(name string, text []byte) error {
	path := filepath.Join(l.Dir, name)
	if err := os.WriteFile(path+".new", text, 0o644); err != nil {
		return err
	}
	// Whatever the umask, ribglass's user must be able to read it.
	return errors.Join(os.Chmod(path+".new", 0o644), os.Rename(path+".new", path))
}
