package lab

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/moby/moby/api/types/container"
	"github.com/testcontainers/testcontainers-go"
)

// A Custom is a lab whose test brings its own nodes and their configurations.
type Custom struct {
	*Lab
	image string
}

// StartCustom makes a lab's network and directories, and starts no node. It builds the
// program Dir/ribglass, for the host. Whether or not it succeeds, Remove clears up.
func StartCustom(ctx context.Context, name string) (*Custom, error) {
	if err := os.Setenv("TESTCONTAINERS_RYUK_DISABLED", "true"); err != nil {
		return nil, err
	}
	c := &Custom{Lab: &Lab{Name: name, Dir: filepath.Join(home(name), "lab"), containers: map[Node]testcontainers.Container{}}}
	if err := c.makeDirectories(); err != nil {
		return nil, err
	}
	root, err := run(ctx, "", "go", "list", "-m", "-f", "{{.Dir}}", "github.com/ribglass/ribglass")
	if err != nil {
		return nil, err
	}
	if _, err := run(ctx, root, "go", "build", "-o", filepath.Join(c.Dir, "ribglass"), "./cmd/ribglass"); err != nil {
		return nil, err
	}
	if c.image, err = run(ctx, root, "bash", "integration/image/build.sh"); err != nil {
		return nil, err
	}
	return c, c.createNetwork(ctx)
}

// Run starts a node with a shell command, for which /lab is Dir. It has the named
// capabilities beside the usual ones.
func (c *Custom) Run(ctx context.Context, n Node, command string, capabilities ...string) (err error) {
	request := c.request(n, c.image)
	request.Entrypoint = []string{"sh", "-c", command}
	usual := request.HostConfigModifier
	request.HostConfigModifier = func(host *container.HostConfig) {
		usual(host)
		host.CapAdd = capabilities
	}
	c.containers[n], err = testcontainers.GenericContainer(ctx, testcontainers.GenericContainerRequest{ContainerRequest: request, Started: true})
	if err != nil {
		return fmt.Errorf("starting %s: %w", n.Name, err)
	}
	return nil
}
