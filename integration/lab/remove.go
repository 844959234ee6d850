package lab

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"syscall"
)

// removeScript removes the lab named $1, whose files are in $2, once its
// standard input ends. It fails if anything is left.
const removeScript = `
read -r _
containers() { docker ps -aq --filter "label=` + label + `=$1"; }
networks() { docker network ls -q --filter "label=` + label + `=$1"; }
containers "$1" | xargs -n 1 docker rm -fv >/dev/null 2>&1
networks "$1" | xargs docker network rm >/dev/null 2>&1
docker rmi "ribglass:$1" >/dev/null 2>&1
rm -rf "$2" || exit
left=$(containers "$1" && networks "$1" && docker images -q "ribglass:$1") || exit
test -z "$left" || { echo "left behind:" $left >&2; exit 1; }
`

func removal(name string) *exec.Cmd {
	return exec.Command("sh", "-c", removeScript, "sh", name, home(name))
}

// Remove takes down the lab of that name: its containers, network, files and
// ribglass's image. The routers' image stays, as a cache.
func Remove(name string) error {
	if output, err := removal(name).CombinedOutput(); err != nil {
		return fmt.Errorf("removing %s: %w: %s", name, err, output)
	}
	return nil
}

// RemoveOnExit starts a process that takes down the lab of that name when the
// returned function is called, or when this process ends in any other way: a
// panic, a timeout or a signal.
func RemoveOnExit(name string) (remove func() error, err error) {
	cmd := removal(name)
	// Its own group, so that an interrupt from the terminal does not reach it.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	var complaints strings.Builder
	cmd.Stderr = &complaints
	lifeline, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	return func() error {
		if err := errors.Join(lifeline.Close(), cmd.Wait()); err != nil {
			return fmt.Errorf("removing %s: %w: %s", name, err, &complaints)
		}
		return nil
	}, cmd.Start()
}

// Available says why this machine cannot run a lab, or gives nil.
func Available(ctx context.Context) error {
	if _, err := run(ctx, "", "docker", "version"); err != nil {
		return fmt.Errorf("no Docker: %w", err)
	}
	return nil
}
