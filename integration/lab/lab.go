// Package lab runs a small exchange in containers: ribglass, five kinds of
// router as its members, an RPKI cache and three collectors, on a dual-stack
// network with no way out. The integration tests and `make lab` both use it.
package lab

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/moby/moby/api/types/container"
	"github.com/moby/moby/api/types/network"
	"github.com/testcontainers/testcontainers-go"
	tcexec "github.com/testcontainers/testcontainers-go/exec"
	"github.com/testcontainers/testcontainers-go/wait"
)

// label marks a lab's containers and network with the lab's name.
const label = "ribglass.lab"

// A Lab is a running exchange.
type Lab struct {
	Name string
	Dir  string // configurations, and the collectors' files under out/

	subnet     int
	routes     map[Node][]Announcement
	containers map[Node]testcontainers.Container
}

// Start builds the images and starts every node. BIRD and FRR announce the
// extra routes beside their usual ones. Sessions come up after it returns.
// Whether or not it succeeds, Remove clears up.
func Start(ctx context.Context, name string, extra map[Node][]Announcement) (*Lab, error) {
	// The reaper is an image that would have to be pulled; RemoveOnExit does its job.
	if err := os.Setenv("TESTCONTAINERS_RYUK_DISABLED", "true"); err != nil {
		return nil, err
	}
	l := &Lab{
		Name: name, Dir: filepath.Join(home(name), "lab"),
		routes: announcements(extra), containers: map[Node]testcontainers.Container{},
	}
	if err := l.makeDirectories(); err != nil {
		return nil, err
	}
	image, err := l.build(ctx)
	if err != nil {
		return nil, err
	}
	if err := l.createNetwork(ctx); err != nil {
		return nil, err
	}
	if err := l.writeConfigs(); err != nil {
		return nil, err
	}
	return l, l.startNodes(ctx, image)
}

// home is private to the user, as the directories inside it are open to the containers' users.
func home(name string) string { return filepath.Join(os.TempDir(), name) }

func (l *Lab) makeDirectories() error {
	if err := os.Mkdir(home(l.Name), 0o700); err != nil {
		return err
	}
	out := filepath.Join(l.Dir, "out")
	return errors.Join(os.MkdirAll(out, 0o755), os.Chmod(l.Dir, 0o755), os.Chmod(out, 0o777))
}

// build makes ribglass's image and the witness, and names the other nodes' image.
func (l *Lab) build(ctx context.Context) (string, error) {
	root, err := run(ctx, "", "go", "list", "-m", "-f", "{{.Dir}}", "github.com/ribglass/ribglass")
	if err != nil {
		return "", err
	}
	if _, err := run(ctx, root, "make", "image", "IMAGE="+l.ownImage()); err != nil {
		return "", err
	}
	if _, err := run(ctx, root, "env", "CGO_ENABLED=0", "GOOS=linux",
		"go", "-C", "integration", "build", "-o", filepath.Join(l.Dir, "witness"), "./witness/cmd"); err != nil {
		return "", err
	}
	return run(ctx, root, "bash", "integration/image/build.sh")
}

func (l *Lab) ownImage() string { return "ribglass:" + l.Name }

func (l *Lab) network() string { return fmt.Sprintf("%s-%d", l.Name, l.subnet) }

// createNetwork tries subnets at random, so that labs can run side by side.
func (l *Lab) createNetwork(ctx context.Context) (err error) {
	for range 10 {
		l.subnet = 1 + rand.IntN(254)
		// Docker's client, as testcontainers gives a network no name of our choice.
		_, err = run(ctx, "", "docker", "network", "create", "--internal", "--ipv6",
			"--subnet", l.V4(Node{})+"/24", "--subnet", l.V6(Node{})+"/64", "--label", label+"="+l.Name, l.network())
		if err == nil || !strings.Contains(err.Error(), "overlap") {
			break
		}
	}
	return err
}

// startNodes starts one at a time, and removeScript removes them so: Docker 20.10
// can miscount endpoints that come or go together, and then keeps the network.
func (l *Lab) startNodes(ctx context.Context, image string) (err error) {
	for _, node := range slices.Concat([]Node{Tshark, StayRTR, Pmbmpd, Witness, Ribglass}, Members, []Node{Stranger}) {
		l.containers[node], err = testcontainers.GenericContainer(ctx,
			testcontainers.GenericContainerRequest{ContainerRequest: l.request(node, image), Started: true})
		if err != nil {
			return fmt.Errorf("starting %s: %w", node.Name, err)
		}
	}
	return nil
}

func (l *Lab) request(n Node, image string) testcontainers.ContainerRequest {
	request := testcontainers.ContainerRequest{Name: l.Container(n), Labels: map[string]string{label: l.Name}}
	if n == Ribglass {
		request.Image = l.ownImage()
		request.HostConfigModifier = func(host *container.HostConfig) {
			host.Binds = []string{l.Dir + ":/etc/ribglass:ro"}
			host.NetworkMode = container.NetworkMode("container:" + l.Container(Tshark))
			host.CapDrop = []string{"ALL"}
		}
		return request
	}
	request.Image = image
	request.Entrypoint = []string{"sh", "-c", "exec " + commands[n]}
	request.Networks = []string{l.network()}
	request.HostConfigModifier = func(host *container.HostConfig) {
		host.Binds = []string{l.Dir + ":/lab"}
		host.NetworkMode = container.NetworkMode(l.network())
	}
	request.EndpointSettingsModifier = func(endpoints map[string]*network.EndpointSettings) {
		endpoints[l.network()] = &network.EndpointSettings{IPAMConfig: &network.EndpointIPAMConfig{
			IPv4Address: netip.MustParseAddr(l.V4(n)), IPv6Address: netip.MustParseAddr(l.V6(n)),
		}}
	}
	if n == Tshark {
		request.WaitingFor = wait.ForLog("File: /lab/out/capture.pcapng").WithStartupTimeout(3 * time.Minute)
	}
	return request
}

// Exec runs a command in a node and gives all that it printed.
func (l *Lab) Exec(ctx context.Context, n Node, command ...string) ([]byte, error) {
	status, reader, err := l.containers[n].Exec(ctx, command, tcexec.Multiplexed())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", n.Name, err)
	}
	output, err := io.ReadAll(reader)
	if err == nil && status != 0 {
		err = fmt.Errorf("%s: %q: exit status %d: %s", n.Name, command, status, output)
	}
	return output, err
}

// Signal sends a signal, such as HUP, to a node's daemon.
func (l *Lab) Signal(ctx context.Context, n Node, signal string) error {
	_, err := run(ctx, "", "docker", "kill", "--signal", signal, l.Container(n))
	return err
}

// Stop signals a node's daemon, waits until it is gone, and gives its exit status.
func (l *Lab) Stop(ctx context.Context, n Node, signal string) (string, error) {
	if err := l.Signal(ctx, n, signal); err != nil {
		return "", err
	}
	return run(ctx, "", "docker", "wait", l.Container(n))
}

// Revive starts a stopped node again, at the same addresses.
func (l *Lab) Revive(ctx context.Context, n Node) error { return l.containers[n].Start(ctx) }

// Log gives the last lines that a node has printed.
func (l *Lab) Log(ctx context.Context, n Node, lines int) (string, error) {
	output, err := exec.CommandContext(ctx, "docker", "logs", "--tail", fmt.Sprint(lines), l.Container(n)).CombinedOutput()
	return string(output), err
}

// run runs a command on the host and gives its standard output.
func run(ctx context.Context, dir string, command ...string) (string, error) {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &stderr
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", strings.Join(command, " "), err, stderr.Bytes())
	}
	return strings.TrimSpace(string(output)), nil
}
