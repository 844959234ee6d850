package api

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

const (
	defaultLocation = "default"
	systemSocket    = "/run/ribglass/api.sock"
	// maxSocketPath is the smallest size of the path in sockaddr_un on any supported system.
	maxSocketPath = 103
)

var errSocketInUse = errors.New("another server is listening there")

func locationOf(settings *config.API) string {
	switch {
	case settings.Socket != "":
		return settings.Socket
	case settings.Address.IsValid():
		return settings.Address.String()
	default:
		return defaultLocation
	}
}

// defaultSockets lists where a server with no api.listen tries to listen: the
// system's socket, then one of the user's own.
func defaultSockets() []string {
	if path := os.Getenv("RIBGLASS_SOCKET"); path != "" {
		return []string{path}
	}
	return []string{systemSocket, userSocket()}
}

// userSocket does not depend on the environment, which differs between a login,
// a service and a cron job of the same user.
func userSocket() string { return fmt.Sprintf("/tmp/ribglass-%d/api.sock", os.Getuid()) }

// checkOwner refuses a directory that another user could have created in /tmp.
func checkOwner(dir string) error {
	info, err := os.Lstat(dir)
	if err != nil {
		return err
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); !ok || int(stat.Uid) != os.Getuid() || !info.IsDir() || info.Mode()&0o022 != 0 {
		return fmt.Errorf("%s is not a directory that only this user can write to", dir)
	}
	return nil
}

// FindSocket returns the default socket that a client should use: the user's
// own if a server listens there, or else the system's.
func FindSocket() string {
	paths := defaultSockets()
	for _, path := range slices.Backward(paths[1:]) {
		if checkOwner(filepath.Dir(path)) == nil && probe(path) == nil {
			return path
		}
	}
	return paths[0]
}

func probe(path string) error {
	conn, err := net.DialTimeout("unix", path, time.Second)
	if err != nil {
		return err
	}
	return conn.Close()
}

func listen(settings *config.API) (net.Listener, error) {
	switch {
	case settings.Address.Addr().Is4():
		return net.Listen("tcp4", settings.Address.String())
	case settings.Address.IsValid():
		return net.Listen("tcp", settings.Address.String())
	case settings.Socket != "":
		return listenUnix(settings.Socket)
	}
	var failures []error
	for _, path := range defaultSockets() {
		listener, err := listenUnix(path)
		// If another server has this socket, do not try the next: we would receive the
		// commands meant for that server.
		if err == nil || errors.Is(err, errSocketInUse) {
			return listener, err
		}
		failures = append(failures, err)
	}
	return nil, errors.Join(failures...)
}

// listenUnix makes a socket that only its owner and group can use.
func listenUnix(path string) (net.Listener, error) {
	if len(path) > maxSocketPath {
		return nil, fmt.Errorf("%s: a socket's path may have at most %d bytes", path, maxSocketPath)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return nil, err
	}
	if path == userSocket() {
		if err := checkOwner(filepath.Dir(path)); err != nil {
			return nil, err
		}
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	// Linux gives the file the mode of the unbound socket, so it is never open
	// to others, whatever the umask.
	listening := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) { _ = syscall.Fchmod(int(fd), 0o600) })
	}}
	listener, err := listening.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, 0o660); err != nil {
		_ = listener.Close()
		return nil, err
	}
	return listener, nil
}

// removeStale removes a socket that a killed server left behind, and nothing else.
func removeStale(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return fmt.Errorf("%s exists and is not a socket", path)
	}
	switch err := probe(path); {
	case errors.Is(err, syscall.ECONNREFUSED):
		return os.Remove(path)
	case errors.Is(err, fs.ErrPermission):
		return err
	default:
		return fmt.Errorf("%s: %w", path, errSocketInUse)
	}
}
