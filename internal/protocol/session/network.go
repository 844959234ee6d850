package session

import (
	"net"
	"net/netip"
)

// interfaceTowards returns the name of the interface whose subnet contains a peer's
// address. It is empty for a peer that is on loopback or is not directly connected.
func interfaceTowards(remote netip.Addr) string {
	if remote.Zone() != "" || remote.IsLoopback() {
		return remote.Zone()
	}
	interfaces, _ := net.Interfaces() // without them, no peer counts as directly connected
	name, longest := "", -1
	for i := range interfaces {
		addresses, _ := interfaces[i].Addrs()
		for _, address := range addresses {
			network, err := netip.ParsePrefix(address.String())
			if err == nil && network.Contains(remote) && network.Bits() > longest {
				name, longest = interfaces[i].Name, network.Bits()
			}
		}
	}
	return name
}
