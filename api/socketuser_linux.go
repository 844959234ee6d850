package api

import (
	"fmt"
	"net"
	"os/user"
	"strconv"
	"syscall"
)

// socketUser names the process at the other end, as the kernel reports it.
func socketUser(conn *net.UnixConn) string {
	var who *syscall.Ucred
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			if found, err := syscall.GetsockoptUcred(int(fd), syscall.SOL_SOCKET, syscall.SO_PEERCRED); err == nil {
				who = found
			}
		})
	}
	if who == nil {
		return unknownSocketUser
	}
	name := strconv.Itoa(int(who.Uid))
	if account, err := user.LookupId(name); err == nil {
		name = account.Username
	}
	return fmt.Sprintf("user %s (pid %d)", name, who.Pid)
}
