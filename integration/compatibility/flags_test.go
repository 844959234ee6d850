package compatibility

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var (
	commandList = regexp.MustCompile(`(?s)\nAvailable Commands:\n(.*?)\n\n`)
	commandLine = regexp.MustCompile(`(?m)^  (\S+)`)
	flagList    = regexp.MustCompile(`(?s)\nFlags:\n.*`)
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S+)?  `)
)

func TestCommandsAndFlags(t *testing.T) {
	// No help page lists man-pages, but packaging scripts call it.
	keepsReleased(t, "flags.txt", append(commandsUnder(t), commandsUnder(t, "man-pages")...))
}

// commandsUnder lists a command, its flags and its subcommands, as its help shows them.
func commandsUnder(t *testing.T, words ...string) []string {
	help, err := run("", program, slices.Concat(words, []string{"--help"})...)
	require.NoError(t, err)
	command := strings.Join(slices.Concat([]string{"ribglass"}, words), " ")
	lines := []string{command}
	for _, match := range flagLine.FindAllStringSubmatch(flagList.FindString(help), -1) {
		short, long, value := match[1], match[2], ""
		if match[3] != "" {
			value = " VALUE"
		}
		lines = append(lines, command+" "+long+value)
		if short != "" {
			lines = append(lines, command+" "+short+value)
		}
	}
	for _, match := range commandLine.FindAllStringSubmatch(commandList.FindString(help), -1) {
		lines = append(lines, commandsUnder(t, slices.Concat(words, match[1:])...)...)
	}
	return lines
}
