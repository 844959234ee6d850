// Package web serves a speaker's state over HTTP: the looking glass, the birdwatcher API
// that Alice-LG reads, the Bird's Eye API that IXP Manager reads, Prometheus metrics, and
// health checks. It only reads, through the speaker's public queries. It limits its own
// processor time, so that any number of readers can take only a fixed share from routing.
package web

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"syscall"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/internal/registry/keeper"
	"github.com/ribglass/ribglass/speaker"
)

// Options are what a Server cannot learn from the speaker.
type Options struct {
	Version  string
	Revision func() revision.Revision // the running one; nil where none are kept
	Log      logrus.FieldLogger

	File            func() FileState      // it may read the disk; nil where there is no file
	DroppedLogLines func() uint64         // nil where the log drops none
	Registries      func() *keeper.Report // it may read the disk; nil where nothing keeps registry data
}

// FileState compares the running configuration with its file. It gives no reasons, because
// the looking glass has no login.
type FileState struct {
	Differs      bool `json:"differs"`
	ReloadFailed bool `json:"reload_failed"`
}

// A Server follows the http section of the configuration. Calls of its methods must
// not overlap.
type Server struct {
	site      *site
	endpoints []*endpoint // that of http.listen first; none while it is off
}

// NewServer returns a server that does not listen yet.
func NewServer(s *speaker.Speaker, o Options) *Server { return &Server{site: newSite(s, o)} }

// A binding is an address that the configuration asks for.
type binding struct {
	key      string
	address  netip.AddrPort
	access   *access
	endpoint *endpoint
}

func bindingsOf(h *config.HTTP) []*binding {
	if h == nil {
		return nil
	}
	var hosts []string
	if h.Hosts != nil {
		hosts = *h.Hosts
	}
	bindings := []*binding{{key: "http.listen", address: h.Listen, access: &access{h.Public, h.Profiling, hosts}}}
	if h.PrivateListen.IsValid() {
		bindings = append(bindings, &binding{key: "http.private-listen", address: h.PrivateListen, access: &access{false, h.Profiling, hosts}})
	}
	return bindings
}

// Prepare binds the addresses that cfg asks for, and finish starts or abandons their use.
func (s *Server) Prepare(cfg *config.Config) (finish func(commit bool), err error) {
	c := &rebinding{server: s, bindings: bindingsOf(cfg.HTTP), retired: slices.Clone(s.endpoints)}
	for _, b := range c.bindings {
		if i := slices.IndexFunc(c.retired, func(e *endpoint) bool { return e.configured == b.address }); i >= 0 {
			b.endpoint = c.retired[i]
			c.retired = slices.Delete(c.retired, i, i+1)
		}
	}
	for _, b := range c.bindings {
		if err := c.bind(b); err != nil {
			c.abandon()
			return nil, fmt.Errorf("%s: %w", b.key, err)
		}
	}
	return func(commit bool) {
		if commit {
			c.commit()
		} else {
			c.abandon()
		}
	}, nil
}

// A rebinding is a change of the server's addresses that can still be abandoned.
type rebinding struct {
	server   *Server
	bindings []*binding
	opened   []*endpoint
	retired  []*endpoint // in use, but not by the new configuration
}

// bind listens on an address. If that overlaps a retired one, as 0.0.0.0:8080 overlaps
// 127.0.0.1:8080, it closes that one first.
func (c *rebinding) bind(b *binding) error {
	if b.endpoint != nil {
		return nil
	}
	e := &endpoint{configured: b.address}
	err := e.listen(b.address)
	for _, old := range c.retired {
		if errors.Is(err, syscall.EADDRINUSE) && old.overlaps(b.address) {
			old.close()
			err = e.listen(b.address)
		}
	}
	if err == nil {
		b.endpoint, c.opened = e, append(c.opened, e)
	}
	return err
}

func (c *rebinding) commit() {
	for _, e := range c.retired {
		e.close()
	}
	c.server.endpoints = nil
	for _, b := range c.bindings {
		b.endpoint.access.Store(b.access)
		c.server.endpoints = append(c.server.endpoints, b.endpoint)
	}
	for _, e := range c.opened {
		e.start(c.server.site)
	}
}

func (c *rebinding) abandon() {
	s := c.server
	for _, e := range c.opened {
		e.close()
	}
	for _, e := range c.retired {
		if e.stop != nil {
			continue
		}
		if err := e.listen(e.address()); err != nil {
			s.site.Log.WithError(err).Error("the looking glass has lost its address")
		} else {
			e.start(s.site)
		}
	}
	s.endpoints = slices.DeleteFunc(s.endpoints, func(e *endpoint) bool { return e.stop == nil })
}

// Addr returns the address that is bound for http.listen, or the zero value while the server is off.
func (s *Server) Addr() netip.AddrPort {
	if len(s.endpoints) == 0 {
		return netip.AddrPort{}
	}
	return s.endpoints[0].address()
}

// Close ends every request, and waits for them.
func (s *Server) Close() {
	for _, e := range s.endpoints {
		e.close()
	}
	s.endpoints = nil
	s.site.background.close()
}
