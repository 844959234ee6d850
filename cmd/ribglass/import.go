package main

import (
	"errors"
	"fmt"
	"net/netip"
	"os"

	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/importer"
	"github.com/ribglass/ribglass/internal/config/textfile"
)

func init() { register(newImportCommand) }

func newImportCommand() *cobra.Command {
	command := newParentCommand("import", "Convert a member list or another route server's configuration")
	command.Long = `Each importer prints a configuration, and reports on standard error what it could
not carry over: first what changes members' routes, then what does not. Imported
peers are passive, unless you give --dial.`
	ixf, arouteserver := newIXFImporter(), newARouteServerImporter()
	gobgp := newImporter(&cobra.Command{
		Use:     "gobgp FILE",
		Short:   "Convert gobgpd's configuration, in TOML, YAML or JSON",
		Example: "  ribglass import gobgp gobgpd.conf > exchange.yaml",
		Args:    cobra.ExactArgs(1),
	}, func(files []importer.File, options importer.Options) (*importer.Result, error) {
		return importer.GoBGP(files[0], options)
	})

	for _, withMembers := range []*cobra.Command{ixf, arouteserver} {
		withMembers.Long = withMembers.Short + ". Members get the built-in filters, which\nneed --rpki-cache and --irr-directory to check RPKI and the IRR."
	}
	command.AddCommand(ixf, arouteserver, gobgp)
	return command
}

func newIXFImporter() *cobra.Command {
	var (
		lan           importer.LAN
		peersOnly     bool
		like          *importer.IXPManager
		routerConfigs []string
	)
	command := newImporter(&cobra.Command{
		Use:     "ixf FILE",
		Short:   "Convert an IX-F member export, such as IXP Manager's",
		Example: "  ribglass import ixf members.json --asn 64500 --router-id 192.0.2.1 > exchange.yaml",
		Args: cobra.MatchAll(cobra.ExactArgs(1), func(*cobra.Command, []string) error {
			if like == nil && len(routerConfigs) > 0 {
				return errors.New("--router-config needs --like ixp-manager")
			}
			return nil
		}),
	}, func(files []importer.File, options importer.Options) (_ *importer.Result, err error) {
		options.PeersOnly = peersOnly
		if like != nil {
			if like.RouterConfigs, err = readSources(routerConfigs, importer.MaxRouterConfigSize); err != nil {
				return nil, err
			}
		}
		return importer.IXF(files[0], lan, like, options)
	})
	flags := command.Flags()
	flags.StringVar(&lan.Exchange, "exchange", "", "the exchange's ixp_id or short `name`, if the export has several")
	flags.StringVar(&lan.VLAN, "vlan", "", "the peering LAN's vlan_id or `name`, if the export has several")
	flags.BoolVar(&peersOnly, "peers-only", false, "print only the peers, for a configuration with a group \"members\" to include")
	flags.Func("like", "filter and steer routes as this `program` does; the one choice is ixp-manager", func(name string) error {
		if name != "ixp-manager" {
			return errors.New("the one choice is ixp-manager")
		}
		like = new(importer.IXPManager)
		return nil
	})
	flags.StringArrayVar(&routerConfigs, "router-config", nil, "a BIRD `file` that IXP Manager has generated, for passwords, limits and IRR exceptions; give one for each family")
	return command
}

func newARouteServerImporter() *cobra.Command {
	var (
		extras  = importer.Extras{Environment: hostEnvironment{}}
		rttFile string
	)
	command := newImporter(&cobra.Command{
		Use:     "arouteserver GENERAL CLIENTS [BOGONS] [PROGRAM]",
		Short:   "Convert ARouteServer's general.yml, clients.yml, bogons.yml and arouteserver.yml",
		Example: "  ribglass import arouteserver general.yml clients.yml bogons.yml > exchange.yaml",
		Args:    cobra.RangeArgs(2, 4),
	}, func(files []importer.File, options importer.Options) (*importer.Result, error) {
		if rttFile != "" {
			rtts, err := readSources([]string{rttFile}, importer.MaxFileSize)
			if err != nil {
				return nil, err
			}
			extras.RTTs = &rtts[0]
		}
		return importer.ARouteServer(files, extras, options)
	})
	flags := command.Flags()
	flags.StringVar(&extras.ARIN, "arin-file", "", "where the server finds ARIN's bulk whois `file`")
	flags.StringVar(&extras.RegistroBR, "registro-br-file", "", "where the server finds Registro.br's bulk whois `file`")
	flags.StringVar(&rttFile, "rtt-file", "", "a `file` with a member's address and its round-trip time, in milliseconds, on each line")
	return command
}

type hostEnvironment struct{}

func (hostEnvironment) LookupEnv(name string) (string, bool) { return os.LookupEnv(name) }

func (hostEnvironment) ReadFile(path string) ([]byte, error) {
	return textfile.Read(path, importer.MaxFileSize)
}

func readSources(paths []string, limit int64) ([]importer.File, error) {
	files := make([]importer.File, len(paths))
	for i, path := range paths {
		text, err := textfile.Read(path, limit)
		if err != nil {
			return nil, err
		}
		files[i] = importer.File{Name: path, Text: text}
	}
	return files, nil
}

type convertFunc func([]importer.File, importer.Options) (*importer.Result, error)

// newImporter gives a command the flags and the output that all importers share.
func newImporter(command *cobra.Command, convert convertFunc) *cobra.Command {
	var (
		options importer.Options
		strict  bool
	)
	flags := command.Flags()
	flags.Func("asn", "the route server's AS `number`, in place of the source's", func(text string) (err error) {
		options.ASN, err = config.ParseASN(text)
		return err
	})
	flags.Func("router-id", "the route server's router ID, an IPv4 `address`, in place of the source's", func(text string) error {
		options.RouterID, _ = netip.ParseAddr(text)
		if !options.RouterID.Is4() {
			return fmt.Errorf("%q is not an IPv4 address", text)
		}
		return nil
	})
	flags.StringSliceVar(&options.RPKICaches, "rpki-cache", nil, "an RTR cache, as `host:port`; may be repeated")
	flags.StringArrayVar(&options.RPKIFiles, "rpki-file", nil, "where the server finds a `file` of VRPs; may be repeated")
	flags.BoolVar(&options.Dial, "dial", false, "let peers connect to their routers where the source does; for the cut-over, not for a trial")
	flags.BoolVar(&strict, "strict", false, "fail, and print no configuration, if anything would change members' routes")
	flags.StringVar(&options.IRRDirectory, "irr-directory", "", "enforce members' AS-SETs from this `directory`; run \"ribglass irr refresh\" before \"check\"")

	command.RunE = func(c *cobra.Command, paths []string) error {
		files, err := readSources(paths, importer.MaxFileSize)
		if err != nil {
			return err
		}
		result, err := convert(files, options)
		if err != nil {
			return err
		}
		refused := strict && len(result.RouteChanges) > 0
		if !refused {
			if _, err := c.OutOrStdout().Write(result.Text); err != nil {
				return err
			}
		}
		printReportPart(c, "These can change members' routes:", result.RouteChanges)
		printReportPart(c, "These change no routes:", result.Notes)
		if refused {
			return fmt.Errorf("--strict: nothing is imported, as members' routes can change (differences: %d)", len(result.RouteChanges))
		}
		c.PrintErrf("Peers imported: %d. Differences that can change routes: %d. Other notes: %d.\n", result.Peers, len(result.RouteChanges), len(result.Notes))
		return nil
	}
	return command
}

func printReportPart(c *cobra.Command, heading string, lines []string) {
	if len(lines) > 0 {
		c.PrintErrln(heading)
	}
	for _, line := range lines {
		c.PrintErrln("  " + line)
	}
}
