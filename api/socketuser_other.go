//go:build !linux

package api

import "net"

func socketUser(*net.UnixConn) string { return unknownSocketUser }
