package main

import (
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

var (
	fencedBlock   = regexp.MustCompile("(?s)```(\\w*)\n(.*?)```")
	inlineCommand = regexp.MustCompile("`(ribglass [^`]+)`")
	shellWord     = regexp.MustCompile(`(?:[^\s'"]|'[^']*'|"[^"]*")+`)
	markdownLink  = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`)
	notInAnchor   = regexp.MustCompile(`[^a-z0-9 _-]`)
)

// manualPages maps the path of the README, and of each page of the manual, to its text.
func manualPages(t *testing.T) map[string]string {
	paths, _ := filepath.Glob("../../docs/*.md")
	pages := map[string]string{}
	for _, path := range append(paths, "../../README.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[path] = string(text)
	}
	return pages
}

// shownCommands returns the arguments of each ribglass command on a page, in order.
func shownCommands(page string) (commands [][]string) {
	page = strings.ReplaceAll(page, "\\\n", " ")
	for line := range strings.Lines(page) {
		var shown []string
		for _, match := range inlineCommand.FindAllStringSubmatch(line, -1) {
			shown = append(shown, match[1])
		}
		line = strings.TrimPrefix(line, "$ ")
		if inFence(page, line) && strings.HasPrefix(line, "ribglass ") {
			shown = append(shown, line)
		}
		for _, command := range shown {
			words := shellWord.FindAllString(command, -1)[1:]
			if end := slices.IndexFunc(words, func(w string) bool { return strings.ContainsAny(w[:1], "#<>|&;") }); end >= 0 {
				words = words[:end]
			}
			for i := range words {
				words[i] = strings.NewReplacer(`"`, "", "'", "").Replace(words[i])
			}
			commands = append(commands, words)
		}
	}
	return commands
}

func inFence(page, line string) bool {
	return slices.ContainsFunc(fencedBlock.FindAllStringSubmatch(page, -1), func(block []string) bool {
		return block[1] != "text" && strings.Contains(block[2], line)
	})
}

func TestManualShowsOnlyRealCommandsAndFlags(t *testing.T) {
	seen := 0
	for path, page := range manualPages(t) {
		for _, args := range shownCommands(page) {
			seen++
			root := newRootCommand()
			root.InitDefaultCompletionCmd()
			command, rest, err := root.Find(args)
			if err == nil {
				command.InitDefaultHelpFlag()
				err = command.ParseFlags(rest)
			}
			// Prose may name a flag without its value.
			if err != nil && !strings.Contains(err.Error(), "needs an argument") {
				t.Errorf("%s: ribglass %v: %v", path, args, err)
			}
		}
	}
	if seen < 50 {
		t.Errorf("found only %d commands", seen)
	}
}

func TestManualConfigurationsAreValid(t *testing.T) {
	for path, page := range manualPages(t) {
		for _, block := range fencedBlock.FindAllStringSubmatch(page, -1) {
			text := block[2]
			if block[1] != "yaml" {
				continue
			}
			if !strings.Contains(text, "router-id:") {
				text += "asn: 64500\nrouter-id: 192.0.2.1\n"
			}
			if !strings.Contains(text, "groups:") {
				text += "groups: {members: {type: route-server-client}, add-path-members: {add-path: receive}}\n"
			}
			if _, err := config.ParseOutline([]byte(text), path, t.TempDir()); err != nil {
				t.Errorf("%v\nin:\n%s", err, text)
			}
		}
	}
}

func TestManualLinksLeadSomewhere(t *testing.T) {
	pages := manualPages(t)
	for path, page := range pages {
		for _, link := range markdownLink.FindAllStringSubmatch(page, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if link[2] != "" && !slices.Contains(anchors(pages[target]), link[2]) {
				t.Errorf("%s: %s has no heading #%s", path, target, link[2])
			}
		}
		if name := filepath.Base(path); name != "README.md" && !strings.Contains(pages["../../README.md"], "(docs/"+name+")") {
			t.Errorf("the README does not list %s", name)
		}
	}
}

func anchors(page string) (found []string) {
	for line := range strings.Lines(page) {
		if strings.HasPrefix(line, "#") {
			found = append(found, strings.ReplaceAll(strings.TrimSpace(notInAnchor.ReplaceAllString(strings.ToLower(line), "")), " ", "-"))
		}
	}
	return found
}

// The page's addresses move to loopback, and its revision numbers to ones that exist.
func TestOperationsPageRunsAgainstAServer(t *testing.T) {
	page := strings.NewReplacer("192.0.2.", "127.0.2.", "--expect 12", "--expect 1", "history 12", "history 2", "config 11", "config 1", "ADDRESS", "127.0.2.10").
		Replace(manualPages(t)["../../docs/operations.md"])
	const exchange = `asn: 64500
router-id: 127.0.2.1
listen: ["127.0.0.1:0"]
state-dir: state
prefix-sets: {member-a: [198.51.100.0/24]}
groups:
  members: {type: route-server-client, passive: true, import: [accept-all], export: [accept-all]}
peers:
  - {address: 127.0.2.10, asn: 64510, group: members}
bmp: {stations: [{name: collector, listen: "127.0.0.1:0"}]}
`
	useOwnSocket(t)
	p := startServe(t, exchange)
	server := p.expectLog("serving").Listen[0]
	t.Chdir(filepath.Dir(p.path))
	p.write(exchange + "table-name: edited\n")
	ran := map[string]bool{}
	for _, args := range shownCommands(page) {
		line := strings.Join(args, " ")
		switch {
		case ran[line]:
			continue
		case args[0] == "watch", slices.Contains(args, "-"):
			continue // one never ends, and the other reads standard input
		case args[0] == "restart":
			continue // it would replace the test's process
		case args[0] == "irr":
			continue // it asks a registry
		case args[0] == "explain":
			args[len(args)-1] = "127.0.2.10" // the page's third member is added further down
		case strings.HasPrefix(line, "peer soft-reset"):
			sessiontest.Dial(t, server, sessiontest.Options{Address: netip.MustParseAddr("127.0.2.10"), ASN: 64510})
			awaitCommand(t, "peers", "127.0.2.10 64510 established")
		}
		if status, stdout, stderr := runLine(t, args...); status != 0 {
			t.Errorf("ribglass %s: status %d\n%s%s", line, status, stdout, stderr)
		}
		ran[line] = true
	}
	if len(ran) < 30 {
		t.Errorf("ran only %d commands", len(ran))
	}
}
