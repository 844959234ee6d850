package bmpexport_test

import (
	"net"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
)

// cutOff has the test's own socket drop every packet unanswered, until mend is called.
func cutOff(x *exchangetest.Exchange, conn net.Conn) (mend func()) {
	tcp, _ := conn.(*net.TCPConn)
	socket, err := tcp.SyscallConn()
	x.Must(err)
	control := func(set func(fd int) error) {
		x.Must(socket.Control(func(fd uintptr) { err = set(int(fd)) }))
		x.Must(err)
	}
	dropAll := unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}}
	control(func(fd int) error {
		return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &dropAll)
	})
	return func() {
		control(func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DETACH_FILTER, 0) })
	}
}

func TestAStationCutOffWithoutAResetIsExactOnceItIsBack(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	address := freeAddress(t)
	active, passive := x.Station(""), x.PassiveStation(address, "")
	x.Start()
	lost := dialFrom(t, "127.0.0.1", address)
	passive.Serve(lost)
	from := x.Join(1)
	x.Join(2)
	x.Exact()

	conn, _ := active.Conn()
	mend := cutOff(x, conn)
	cutOff(x, lost)
	flood(from, exchangetest.Block(route.IPv4, 0, 1000), 2000, 0)
	x.ExactAt()
	equal(t, "routes that got through", active.Totals().Of(route.LocRIB)+passive.Totals().Of(route.LocRIB), 0)

	// The network heals for one. The other connects anew, while the speaker still has its old connection.
	mend()
	successor := dialFrom(t, "127.0.0.1", address)
	x.Await("the new connection to take over", func() bool { return x.Logged("station connected") == 3 })
	x.Must(lost.Close())
	passive.Serve(successor)
	x.Exact()
}
