// The lab command brings up a lab that stays, or takes it down.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/ribglass/ribglass/integration/lab"
)

const name = "ribglass-lab"

const guide = `The lab is up. The route server is %[2]s and %[3]s.

Ask ribglass:
  docker exec %[1]s-ribglass ribglass peers
  docker exec %[1]s-ribglass ribglass explain 44.11.2.0/24 --peer %[4]s
  docker exec %[1]s-ribglass ribglass gauges
Ask the members:
  docker exec %[1]s-bird birdc show route all
  docker exec %[1]s-frr vtysh -c 'show bgp ipv4 unicast'
  docker exec %[1]s-openbgpd bgpctl show rib
  docker exec %[1]s-gobgp gobgp global rib
  less %[5]s/out/exabgp.json
Ask the collectors:
  tail -f %[5]s/out/pmbmpd.json
  less %[5]s/out/witness.json
  docker exec %[1]s-tshark tshark -r /lab/out/capture.pcapng -d tcp.port==11019,bmp -Y bmp
Change something:
  edit %[5]s/ribglass.yaml, then: docker kill -s HUP %[1]s-ribglass
  docker kill %[1]s-bird, then: docker start %[1]s-bird

Take it down with: make lab-down
`

func main() {
	var err error
	switch fmt.Sprint(os.Args[1:]) {
	case "[up]":
		err = up(context.Background())
	case "[down]":
		err = lab.Remove(name)
	default:
		err = errors.New("usage: lab up|down")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func up(ctx context.Context) error {
	if err := lab.Available(ctx); err != nil {
		return err
	}
	fmt.Println("Building and starting the lab; the first time takes a few minutes.")
	l, err := lab.Start(ctx, name, nil)
	if errors.Is(err, os.ErrExist) {
		return errors.New("a lab is up already; take it down with: make lab-down")
	} else if err != nil {
		return errors.Join(err, lab.Remove(name))
	}
	fmt.Printf(guide, name, l.V4(lab.Ribglass), l.V6(lab.Ribglass), l.V4(lab.FRR), l.Dir)
	return nil
}
