package transaction

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/peername"
)

// maxEdits bounds a transaction's edits, each of which parses the whole text.
const maxEdits = 100

// Action is what an Edit does.
type Action string

// The actions.
const (
	Add    Action = "add"
	Update Action = "update" // replaces the item whole
	Patch  Action = "patch"  // changes some of its keys
	Delete Action = "delete"
)

// An Edit changes one item of the configuration.
type Edit struct {
	Action Action
	Kind   config.Kind
	Name   string // of a peer that exists: any of its names
	Value  string // YAML
	All    bool   // patch or delete every peer that has the name
}

func (e Edit) String() string { return fmt.Sprintf("%s %s %.128s", e.Action, e.Kind, e.Name) }

// Edits proposes the running configuration with some items changed, in order.
func Edits(edits ...Edit) Change {
	return func(_ *Manager, running *state) (proposal, error) {
		if len(edits) == 0 || len(edits) > maxEdits {
			return proposal{}, refuse(ErrInvalid, "%d edits; one change takes from 1 to %d", len(edits), maxEdits)
		}
		cfg := running.config
		var summary []string
		for i, edit := range edits {
			names, err := edit.targets(cfg)
			if err != nil {
				return proposal{}, err
			}
			if len(names) == 1 {
				edit.Name = names[0] // the history keeps the address, which outlasts other names
			}
			text, err := edit.apply(cfg, names)
			if err != nil {
				return proposal{}, err
			}
			read := config.ParseOutline
			if i == len(edits)-1 {
				read = config.Parse
			}
			cfg, err = read(text, edit.String(), cfg.Dir)
			if err != nil {
				return proposal{}, withoutLines(err, edit.String())
			}
			summary = append(summary, edit.String())
		}
		if len(summary) > 3 {
			summary = append(summary[:2], fmt.Sprintf("%d more edits", len(summary)-2))
		}
		for i := range cfg.Warnings {
			if cfg.Warnings[i].File == cfg.Name {
				cfg.Warnings[i].Line = 0 // of a text that the caller never saw
			}
		}
		return proposal{config: cfg, summary: strings.Join(summary, ", ")}, nil
	}
}

// withoutLines drops the line numbers of a text that the caller never saw.
func withoutLines(err error, name string) error {
	problems, _ := errors.AsType[config.Problems](err)
	for i := range problems {
		if problems[i].File == name {
			problems[i].Line = 0
		}
	}
	return err
}

// targets returns the names that the edit's items have in the text.
func (e Edit) targets(cfg *config.Config) (names []string, err error) {
	if e.Kind != config.KindPeer || e.Action == Add {
		switch exists := e.existsIn(cfg); {
		case e.Action == Add && exists:
			return nil, refuse(ErrExists, "%s %q exists already", e.Kind, e.Name)
		case e.Action != Add && !exists:
			return nil, refuse(ErrNotFound, "there is no %s %.128q", e.Kind, e.Name)
		}
		return []string{e.Name}, nil
	}
	peers, err := peername.New(cfg.Peers).ForChange(e.Name, e.All || e.Action == Update)
	if errors.Is(err, peername.ErrNone) {
		return nil, refuse(ErrNotFound, "%v", err)
	}
	for _, p := range peers {
		names = append(names, p.Address.String())
	}
	if e.Action == Update && len(names) > 1 {
		return nil, refuse(ErrInvalid, "%.64q names %d sessions, such as %s and %s, and only one can be replaced: name it by its address",
			e.Name, len(names), names[0], names[1])
	}
	return names, err
}

func (e Edit) apply(cfg *config.Config, names []string) ([]byte, error) {
	if e.Action != Delete && strings.TrimSpace(e.Value) == "" {
		return nil, refuse(ErrInvalid, "%s: the value is missing", e)
	}
	var text []byte
	var err error
	switch e.Action {
	case Delete:
		text, err = config.DeleteEach(cfg, e.Kind, names)
	case Patch:
		text, err = config.PatchEach(cfg, e.Kind, names, []byte(e.Value))
	default:
		text, err = cfg.Put(e.Kind, e.Name, []byte(e.Value))
	}
	if errors.Is(err, config.ErrNotFound) {
		err = refuse(ErrInvalid, "%s %q is built in", e.Kind, e.Name)
	}
	return text, err
}

func (e Edit) existsIn(cfg *config.Config) bool {
	name := strings.TrimSpace(e.Name)
	switch e.Kind {
	case config.KindPeer:
		address, _ := netip.ParseAddr(name)
		return cfg.Peer(address) != nil
	case config.KindGroup:
		return slices.Contains(cfg.Groups, name)
	case config.KindPolicy:
		return cfg.Policies[name] != nil
	case config.KindPrefixSet:
		return cfg.PrefixSets[name] != nil
	default:
		return cfg.Station(name) != nil
	}
}
