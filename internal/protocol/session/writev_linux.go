package session

import (
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// maxVectors is the kernel's IOV_MAX.
const maxVectors = 1024

// A vectorWriter is net.Buffers.WriteTo without telling the scheduler of the system call. The
// socket never blocks, yet the runtime would hand the processor to another thread during most
// writes of a table, which costs more than it gains.
type vectorWriter struct {
	socket  syscall.RawConn
	attempt func(fd uintptr) (done bool)

	vectors []unix.Iovec
	unsent  *net.Buffers
	caller  Waiter
	written int64
	errno   syscall.Errno
}

// write takes what it has written off unsent.
func (w *vectorWriter) write(tcp *net.TCPConn, unsent *net.Buffers, caller Waiter) (written int64, err error) {
	if w.socket == nil {
		if w.socket, err = tcp.SyscallConn(); err != nil {
			return 0, err
		}
		w.attempt = w.writeUntilFull
	}
	w.unsent, w.caller, w.written, w.errno = unsent, caller, 0, 0
	if err = w.socket.Write(w.attempt); err == nil && w.errno != 0 {
		err = &net.OpError{Op: "write", Net: "tcp", Source: tcp.LocalAddr(), Addr: tcp.RemoteAddr(), Err: os.NewSyscallError("writev", w.errno)}
	}
	return w.written, err
}

func (w *vectorWriter) writeUntilFull(fd uintptr) (done bool) {
	for w.consume(0); len(*w.unsent) > 0; {
		w.vectors = w.vectors[:0]
		for _, piece := range (*w.unsent)[:min(len(*w.unsent), maxVectors)] {
			vector := unix.Iovec{Base: unsafe.SliceData(piece)}
			vector.SetLen(len(piece))
			w.vectors = append(w.vectors, vector)
		}
		n, _, errno := unix.RawSyscall(unix.SYS_WRITEV, fd, uintptr(unsafe.Pointer(&w.vectors[0])), uintptr(len(w.vectors)))
		clear(w.vectors)
		switch errno {
		case 0:
			w.consume(int(n))
		case unix.EINTR:
		case unix.EAGAIN:
			willWait(w.caller)
			return false
		default:
			w.errno = errno
			return true
		}
	}
	return true
}

func (w *vectorWriter) consume(bytes int) {
	w.written += int64(bytes)
	pieces := *w.unsent
	for len(pieces) > 0 && len(pieces[0]) <= bytes {
		bytes, pieces = bytes-len(pieces[0]), pieces[1:]
	}
	if bytes > 0 {
		pieces[0] = pieces[0][bytes:]
	}
	*w.unsent = pieces
}
