package compatibility

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The recorded history has this many revisions.
const revisions = 6

func TestStateDir(t *testing.T) {
	if *record {
		recordStateDir(t)
	}
	dir := copyOf(t, "upgrade")
	// The file's time says when the last run ended, and git does not keep it.
	require.NoError(t, os.Chtimes(filepath.Join(dir, "state", "restart-peers"), time.Now(), time.Now()))
	s := serve(t, dir)

	keepsReleased(t, "upgrade-history.txt", s.history())
	assert.NoFileExists(t, filepath.Join(dir, "state", "revisions", "00000007.yaml"), "the start must resume the newest revision")

	// It waits for the recorded peers, and not for the one that was down. The second
	// of them is in the revisions, but not in the configuration file.
	holding := func() bool { return strings.Contains(s.get("/metrics").body, "\nribglass_holding 1\n") }
	assert.True(t, holding(), "restart-peers must make this start a restart")
	s.join("127.0.1.1", 64510)
	s.join("127.0.1.3", 64530)
	s.await("the end of selection deferral", func() bool { return !holding() })

	// Every old revision can be put in force, and the numbers go on.
	for number := 1; number <= revisions; number++ {
		s.command("rollback", strconv.Itoa(number))
		assert.Equal(t, s.command("config", strconv.Itoa(number)), s.command("config"))
	}
	assert.FileExists(t, filepath.Join(dir, "state", "revisions", "00000007.yaml"))
}

// history lists each revision's header and text, as the server shows them.
func (s *server) history() (lines []string) {
	for number := 1; number <= revisions; number++ {
		name := strconv.Itoa(number)
		for _, output := range []string{s.command("history", name, "--json"), s.command("config", name)} {
			for line := range strings.Lines(output) {
				lines = append(lines, name+": "+strings.TrimRight(strings.TrimSpace(line), ","))
			}
		}
	}
	return lines
}

// recordStateDir has the released program write a revision in each way that it can.
func recordStateDir(t *testing.T) {
	recorded := filepath.Join("testdata", "upgrade", "state")
	require.NoError(t, os.RemoveAll(recorded))
	s := serve(t, copyOf(t, "upgrade"))
	s.command("peer", "add", "127.0.1.3", "asn=64530", "group=members", "-m", "a new member")
	s.command("peer", "set", "127.0.1.2", "description=Birch", "--confirm-within", "1h")
	s.command("confirm")
	s.command("policy", "add", "no-long-paths", "[{match: {as-path-length: 33-}, action: reject}]")
	s.command("rollback", "-m", "not needed after all")
	s.command("peer", "set", "127.0.1.1", "max-prefixes=1000")
	s.join("127.0.1.1", 64510)
	s.join("127.0.1.3", 64530)
	s.await("both sessions in restart-peers", func() bool {
		text, _ := os.ReadFile(filepath.Join(s.dir, "state", "restart-peers"))
		return len(strings.Fields(string(text))) == 2
	})
	s.stop()
	require.NoError(t, os.CopyFS(recorded, os.DirFS(filepath.Join(s.dir, "state"))))
}
