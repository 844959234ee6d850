//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
)

// The exchange's LAN is 198.18.0.0/16 and 2001:2::/64, both set aside for benchmarks.
var (
	lan4 = [4]byte{198, 18, 0, 1}
	lan6 = [16]byte{0x20, 1, 0, 2, 15: 1}
)

// hostAddress gives a client the address beside the server's.
func hostAddress(server []byte, client int) []byte {
	server[len(server)-2], server[len(server)-1] = byte(1+client/250), byte(1+client%250)
	return server
}

func nextHop(client, family int) []byte {
	v4, v6 := lan4, lan6
	if family == ipv6 {
		return hostAddress(v6[:], client)
	}
	return hostAddress(v4[:], client)
}

func addressFrom(b []byte) netip.Addr {
	address, _ := netip.AddrFromSlice(b)
	return address
}

// A network is where a server and its clients meet.
type network struct {
	// The server listens on these: for BGP, by session.
	bgp       [numFamilies]netip.AddrPort
	bmp, http netip.AddrPort

	enter []string // the command that runs a program on the server's side
	close func()
}

func (n *network) clientAddress(client, session int) netip.Addr {
	return addressFrom(hostAddress(n.bgp[session].Addr().AsSlice(), client))
}

// loopbackNetwork needs no privilege, but suits ribglass alone: others refuse such peers.
// Loopback has only one IPv6 address, so the sessions for IPv6 routes use a second IPv4 range.
func loopbackNetwork() (*network, error) {
	n, octet := &network{close: func() {}}, 100+rand.IntN(100)
	for port, octet := range map[*netip.AddrPort]int{&n.bgp[ipv4]: octet, &n.bgp[ipv6]: octet + 1, &n.bmp: octet, &n.http: octet} {
		address := fmt.Sprintf("127.%d.0.1:0", octet)
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		*port = listener.Addr().(*net.TCPAddr).AddrPort()
	}
	return n, nil
}

// isolatedVariable tells a copy of this program that it has a network namespace of its own,
// and where ribglass is.
const isolatedVariable = "RIBGLASS_BENCH_ISOLATED"

// runIsolated runs this program again in an empty network namespace.
func runIsolated(ctx context.Context, ribglass string) error {
	command := exec.CommandContext(ctx, "/proc/self/exe", os.Args[1:]...)
	command.Env = append(os.Environ(), isolatedVariable+"="+ribglass)
	command.Stdout, command.Stderr = os.Stdout, os.Stderr
	command.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGTERM}
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	if err := command.Start(); err != nil {
		return fmt.Errorf("cannot make a network namespace (-loopback needs none): %w", err)
	}
	return command.Wait()
}

// vethNetwork joins this process's namespace, the clients', to a new one for the server.
// Neither has a name, so both vanish with their processes.
func vethNetwork(clients int) (*network, error) {
	if addresses, err := net.InterfaceAddrs(); err != nil || len(addresses) > 0 {
		return nil, errors.Join(err, fmt.Errorf("%s is set, but this network namespace is in use", isolatedVariable))
	}
	holder := exec.Command("sleep", "infinity")
	holder.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	if err := holder.Start(); err != nil {
		return nil, err
	}
	server, pid := netip.AddrFrom4(lan4), strconv.Itoa(holder.Process.Pid)
	n := &network{
		bgp: [numFamilies]netip.AddrPort{netip.AddrPortFrom(server, 179), netip.AddrPortFrom(netip.AddrFrom16(lan6), 179)},
		bmp: netip.AddrPortFrom(server, 11019), http: netip.AddrPortFrom(server, 8080),
		enter: []string{"nsenter", "--net", "--target", pid},
		close: func() { _, _ = holder.Process.Kill(), holder.Wait() },
	}
	// With one MAC address at both ends the link needs no ARP, whose table holds only 1,024 neighbours.
	const mac = "address 02:00:00:00:00:01"
	near := []string{"link add clients " + mac + " type veth peer name lan " + mac + " netns " + pid, "link set clients arp off up"}
	for client := range clients {
		near = append(near, fmt.Sprintf("address add %v/16 dev clients", n.clientAddress(client, ipv4)),
			fmt.Sprintf("address add %v/64 dev clients nodad", n.clientAddress(client, ipv6)))
	}
	far := []string{"link set lo up", "link set lan arp off up", fmt.Sprintf("address add %v/16 dev lan", server),
		fmt.Sprintf("address add %v/64 dev lan nodad", netip.AddrFrom16(lan6))}
	err := runIP(nil, near)
	if err == nil {
		err = runIP(n.enter, far)
	}
	if err != nil {
		n.close()
		return nil, err
	}
	return n, nil
}

func runIP(enter, lines []string) error {
	words := append(enter[:len(enter):len(enter)], "ip", "-batch", "-")
	command := exec.Command(words[0], words[1:]...)
	command.Stdin = strings.NewReader(strings.Join(lines, "\n") + "\n")
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", strings.Join(words, " "), err, output)
	}
	return nil
}
