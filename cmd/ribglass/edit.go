package main

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/api"
	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config/textfile"
)

func init() {
	for _, kind := range []pb.Edit_Kind{pb.Edit_KIND_GROUP, pb.Edit_KIND_POLICY, pb.Edit_KIND_PREFIX_SET, pb.Edit_KIND_STATION} {
		register(func() *cobra.Command { return newItemCommand(kind) })
	}
}

// editExamples holds a name and a value of each kind.
var editExamples = map[pb.Edit_Kind][2]string{
	pb.Edit_KIND_PEER:       {"192.0.2.10", "asn=64510 group=members 'labels=[type=wholesale]'"},
	pb.Edit_KIND_GROUP:      {"members", "type=route-server-client passive=true"},
	pb.Edit_KIND_STATION:    {"collector", "address=127.0.0.1:11019 'views=[loc-rib]'"},
	pb.Edit_KIND_POLICY:     {"valid-only", "'[{match: {rpki: invalid}, action: reject}, {action: accept}]'"},
	pb.Edit_KIND_PREFIX_SET: {"member-a", "'[203.0.113.0/24, 198.51.100.0/22 le 24]'"},
}

// newItemCommand returns the commands that edit one kind of item.
func newItemCommand(kind pb.Edit_Kind) *cobra.Command {
	noun := strings.ReplaceAll(word(kind), "-", " ")
	command := newParentCommand(word(kind), fmt.Sprintf("Show, add, change or delete a %s", noun))
	command.AddCommand(
		newEditCommand(kind, pb.Edit_ACTION_ADD, "add", "Add a "+noun),
		newEditCommand(kind, pb.Edit_ACTION_UPDATE, "replace", "Replace a "+noun+" whole"),
		newEditCommand(kind, pb.Edit_ACTION_DELETE, "delete", "Delete a "+noun),
	)
	if kind != pb.Edit_KIND_POLICY && kind != pb.Edit_KIND_PREFIX_SET {
		command.AddCommand(newEditCommand(kind, pb.Edit_ACTION_PATCH, "set", "Change some keys of a "+noun+"; KEY= removes one"))
	}
	if kind != pb.Edit_KIND_PEER {
		command.AddCommand(newItemShowCommand(kind, noun))
	}
	return command
}

func newItemShowCommand(kind pb.Edit_Kind, noun string) *cobra.Command {
	command := &cobra.Command{Use: "show [NAME]", Short: "Print a " + noun + " of the running configuration, or all of them", Args: cobra.MaximumNArgs(1)}
	return withClient(command, func(c *client, args []string) error {
		reply, err := c.GetConfig(c.ctx, &pb.GetConfigRequest{Kind: kind, Name: strings.Join(args, "")})
		return c.show(reply, err, func() {
			if text := reply.GetText(); text == "{}\n" || text == "[]\n" {
				c.line("The configuration has no %s.", noun)
			} else {
				c.block(text)
			}
		})
	})
}

func newEditCommand(kind pb.Edit_Kind, action pb.Edit_Action, verb, short string) *cobra.Command {
	command := &cobra.Command{Use: verb + " NAME", Short: short, Args: cobra.ExactArgs(1)}
	var all bool
	if kind == pb.Edit_KIND_PEER && action == pb.Edit_ACTION_ADD {
		command.Use = verb + " ADDRESS"
	} else if kind == pb.Edit_KIND_PEER {
		command.Use, command.ValidArgsFunction = verb+" PEER", completePeers
		if action != pb.Edit_ACTION_UPDATE {
			addAllFlag(command, &all)
		}
	}
	if action != pb.Edit_ACTION_DELETE {
		command.Use, command.Args = command.Use+" {KEY=VALUE... | YAML | -}", cobra.MinimumNArgs(2)
		command.Long = short + ".\n\nKeys and values are those of the configuration file. A dotted key, such as\nmax-prefixes.limit, sets one key of a map and keeps the others. With -, the YAML\nis read from standard input, which keeps a password out of the process list."
		command.Example = fmt.Sprintf("  ribglass %s %s %s %s", word(kind), verb, editExamples[kind][0], editExamples[kind][1])
	}
	return withChange(command, func(args []string) (*pb.Change, error) {
		value, err := editValue(args[1:], command.InOrStdin())
		edit := &pb.Edit{Action: action, Kind: kind, Name: args[0], Value: value, All: all}
		return &pb.Change{Change: &pb.Change_Edits{Edits: &pb.Edits{Edits: []*pb.Edit{edit}}}}, err
	})
}

// editValue turns the arguments into YAML.
func editValue(args []string, stdin io.Reader) (string, error) {
	if len(args) == 1 && args[0] == "-" {
		text, err := textfile.ReadAll(stdin, api.MaxRequestSize)
		return string(text), err
	}
	var pairs []keyValue
	for i, arg := range args {
		key, value, found := strings.Cut(arg, "=")
		switch {
		case found && editKey.MatchString(key):
			pairs = append(pairs, keyValue{key, value})
		case len(args) == 1:
			return arg, nil
		case i > 0 && pairs[len(pairs)-1].key == "description" && pairs[len(pairs)-1].value != "":
			pairs[len(pairs)-1].value += " " + arg // its words were not in quotes
		default:
			return "", usageError("argument %d is not KEY=VALUE; put a list in brackets and quotes, as in 'import=[a, b]'", i+2)
		}
	}
	var yaml strings.Builder
	for _, p := range pairs {
		// Only a list or a map is YAML. Other text stays whole, "#" and ": " included.
		collection := strings.IndexAny(p.value, "[{") == 0 && !slices.Contains(textKeys, p.key)
		if p.value != "" && !collection && !isPlainScalar(p.value) {
			p.value = strconv.Quote(p.value)
		}
		fmt.Fprintf(&yaml, "%s: %s\n", p.key, p.value)
	}
	return yaml.String(), nil
}

type keyValue struct{ key, value string }

var editKey = regexp.MustCompile(`^[a-z0-9-][a-z0-9.-]*$`)

// textKeys never take a list or a map, so a bracket in their value is only text.
var textKeys = []string{"description", "password", "password-file", "sys-name", "address", "listen"}

// isPlainScalar reports whether YAML reads text, without quotes, as that same text.
func isPlainScalar(text string) bool {
	return strings.Trim(text, "abcdefghijklmnopqrstuvwxyz0123456789.-") == "" && text != "null" && text != "-"
}
