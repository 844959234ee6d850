package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/tooltest"
)

var pageStep = regexp.MustCompile("(?s)(?:Save this as `([^`]+)`:\n\n)?```(\\w*)\n(.*?)```")

// expect repeats a command until it prints what the page shows, apart from ages and alignment.
const walkthroughPrelude = `set -e
ip link set lo up
plain() { sed -E 's/\b([0-9]+m)?[0-9]+s\b/AGE/g; s/ +/ /g; s/ $//'; }
expect() {
	local deadline=$((SECONDS + 60))
	until got=$(eval "$1" 2>&1); [ "$(plain <<<"$got")" = "$(plain <<<"$2")" ]; do
		((SECONDS < deadline)) || { printf '%s\nprinted:\n%s\nand the page shows:\n%s\n' "$1" "$got" "$2"; exit 1; }
		sleep 0.1
	done
}
`

func shellQuote(text string) string {
	return "'" + strings.ReplaceAll(strings.TrimSuffix(text, "\n"), "'", `'\''`) + "'"
}

// pageScript turns the files and commands of a page into a script, in the page's order.
func pageScript(page string) string {
	var script strings.Builder
	for _, step := range pageStep.FindAllStringSubmatch(page, -1) {
		switch file, language, text := step[1], step[2], step[3]; {
		case file != "":
			fmt.Fprintf(&script, "printf '%%s\\n' %s > %s\n", shellQuote(text), file)
		case language == "sh":
			script.WriteString(text)
		case language == "console":
			command, output, _ := strings.Cut(strings.TrimPrefix(text, "$ "), "\n")
			fmt.Fprintf(&script, "expect %s %s\n", shellQuote(command), shellQuote(output))
		}
	}
	return script.String()
}

// runIsolated runs a script in namespaces of its own, so that the pages' fixed ports are free
// and no process outlives it.
func runIsolated(t *testing.T, script string, environment ...string) string {
	t.Helper()
	tooltest.Need(t, "ip")
	unshare := []string{tooltest.Need(t, "unshare"), "--map-root-user", "--net", "--pid", "--kill-child"}
	if output, err := exec.Command(unshare[0], append(unshare[1:], "true")...).CombinedOutput(); err != nil {
		tooltest.Missing(t, fmt.Errorf("no namespaces: %w: %s", err, output))
	}
	useOwnSocket(t)
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, unshare[0], append(unshare[1:], "bash", "-c", walkthroughPrelude+script)...)
	shell.Dir = "../.."
	shell.Env = append(append(os.Environ(), "TMPDIR="+t.TempDir()), environment...)
	output, err := shell.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func TestManualWalkthroughs(t *testing.T) {
	pages := manualPages(t)
	bin := t.TempDir()
	output, err := exec.Command("go", "build", "-o", bin, ".").CombinedOutput()
	require.NoError(t, err, "%s", output)
	t.Setenv("PATH", bin+":"+os.Getenv("PATH")+":/usr/sbin")

	t.Run("getting started", func(t *testing.T) {
		tooltest.Need(t, "bird")
		tooltest.Need(t, "curl")
		// The first block installs the program, and a test may not replace the developer's.
		_, steps, found := strings.Cut(pages["../../docs/getting-started.md"], "## See it work")
		require.True(t, found)
		script := pageScript(steps)
		require.Contains(t, script, "expect 'curl ")
		runIsolated(t, "cd \"$(mktemp -d)\"\n"+script+"wait $!\n")
	})

	t.Run("backup and restore", func(t *testing.T) {
		root := t.TempDir()
		page := strings.NewReplacer("-C /", "-C "+root, " /etc/", " "+root+"/etc/", " /var/", " "+root+"/var/").Replace(pages["../../docs/backup.md"])
		backup, restore, found := strings.Cut(page, "## Restore")
		require.True(t, found)
		require.NoError(t, os.MkdirAll(filepath.Join(root, "etc/ribglass"), 0o700))
		output := runIsolated(t, `cd "$ROOT"
systemctl() {
	if [ "$1" = stop ]; then kill $!; wait $!; return; fi
	ribglass serve -c etc/ribglass/ribglass.yaml &
	expect 'ribglass status | grep -c ^Server' 1
}
echo "{asn: 64500, router-id: 192.0.2.1, listen: [], state-dir: $ROOT/var/lib/ribglass}" > etc/ribglass/ribglass.yaml
systemctl start
ribglass peer add 127.0.0.10 asn=64510 passive=true password=kept
`+pageScript(backup)+`
ribglass peer add 127.0.0.20 asn=64520 passive=true
`+pageScript(restore)+`
echo "restored:" $(ribglass peers | grep -o '^127[^ ]*') $(grep -rho 'password: kept' var/lib/ribglass).
`, "ROOT="+root)
		require.Contains(t, output, "restored: 127.0.0.10 password: kept.")
	})
}
