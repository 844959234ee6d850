package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"syscall"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/app/web"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/speaker"
)

var defaultDemoHTTP = netip.MustParseAddrPort("127.0.0.1:8080")

// startDemoLookingGlass serves the demo's looking glass and says where. Without an address of
// the user's choice, any port will do if the usual one is taken.
func startDemoLookingGlass(server *speaker.Speaker, address netip.AddrPort, log *logrus.Logger, out io.Writer) (*web.Server, error) {
	lookingGlass := web.NewServer(server, web.Options{Version: buildVersion(), Log: log})
	listen := func(address netip.AddrPort) error {
		finish, err := lookingGlass.Prepare(&config.Config{HTTP: &config.HTTP{Listen: address, Hosts: new(demoHosts(address.Addr()))}})
		if err == nil {
			finish(true)
		}
		return errors.Unwrap(err) // remove the name of the configuration key, which the demo's user never wrote
	}
	err := listen(cmp.Or(address, defaultDemoHTTP))
	if !address.IsValid() && errors.Is(err, syscall.EADDRINUSE) {
		err = listen(netip.AddrPortFrom(defaultDemoHTTP.Addr(), 0))
	}
	if err == nil {
		_, err = fmt.Fprintf(out, "\nThe looking glass is at http://%v/\n", lookingGlass.Addr())
	}
	if err != nil {
		lookingGlass.Close()
		return nil, fmt.Errorf("looking glass: %w", err)
	}
	return lookingGlass, nil
}

// demoHosts returns the names under which the demo is reached. Refusing others keeps a page
// in the user's browser from reading it through a name of its own (DNS rebinding).
func demoHosts(bound netip.Addr) (hosts []string) {
	names := []string{"localhost", "127.0.0.1", "::1", bound.WithZone("").String()}
	if own, err := os.Hostname(); err == nil && !bound.IsLoopback() {
		names = append(names, own)
	}
	if bound.IsUnspecified() {
		networks, _ := net.InterfaceAddrs() // without them, the names above still work
		for _, network := range networks {
			if prefix, err := netip.ParsePrefix(network.String()); err == nil {
				names = append(names, prefix.Addr().String())
			}
		}
	}
	for _, name := range names {
		if host, ok := config.CanonicalHTTPHost(name); ok {
			hosts = append(hosts, host)
		}
	}
	return hosts
}
