package integration

import (
	"errors"
	"strings"

	"github.com/ribglass/ribglass/integration/lab"
)

// run runs a command, whose words have no spaces in them, in a node.
func (x exchange) run(n lab.Node, command string) {
	x.Helper()
	_, err := x.Exec(x.Context(), n, strings.Fields(command)...)
	x.must(err)
}

// says checks that a command of ribglass prints each phrase.
func (x exchange) says(command string, phrases ...string) error {
	return x.prints(lab.Ribglass, strings.Fields("ribglass "+command), phrases...)
}

// serves checks that a page of ribglass's HTTP listener holds each phrase.
func (x exchange) serves(path string, phrases ...string) error {
	const get = "import sys, urllib.request; sys.stdout.buffer.write(urllib.request.urlopen(sys.argv[1]).read())"
	return x.prints(lab.Tshark, []string{"python3", "-c", get, "http://127.0.0.1:8080" + path}, phrases...)
}

// reload returns once ribglass has put these settings in force.
func (x exchange) reload(settings lab.Settings) {
	x.Helper()
	x.must(x.WriteConfig(settings))
	x.run(lab.Ribglass, "ribglass reload")
}

// freeze stops a router's process, so that it cannot answer or reconnect until it is thawed.
func (x exchange) freeze(n lab.Node) (thaw func()) {
	x.Helper()
	x.must(x.Signal(x.Context(), n, "STOP"))
	return func() { x.must(x.Signal(x.Context(), n, "CONT")) }
}

// allAgree is agreeOnce, for several conditions and with pmbmpd's account as well.
func (x exchange) allAgree(conditions ...func(snapshot) error) snapshot {
	x.Helper()
	return x.agreeOnce(func(s snapshot) (err error) {
		for _, condition := range conditions {
			err = errors.Join(err, condition(s))
		}
		if err != nil {
			return err
		}
		return x.pmbmpdAgrees(s)
	})
}
