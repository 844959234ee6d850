package main

import (
	"fmt"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/importer"
	"github.com/ribglass/ribglass/internal/config/textfile"
)

func init() { register(newImportCommand) }

func newImportCommand() *cobra.Command {
	command := newParentCommand("import", "Convert a member list or another route server's configuration")
	command.Long = `Each importer prints a configuration, and lists on standard error every
setting that it could not carry over. Imported peers are passive.`
	var (
		lan       importer.LAN
		peersOnly bool
	)
	ixf := newImporter(&cobra.Command{
		Use:     "ixf FILE",
		Short:   "Convert an IX-F member export, such as IXP Manager's",
		Example: "  ribglass import ixf members.json --asn 64500 --router-id 192.0.2.1 > exchange.yaml",
		Args:    cobra.ExactArgs(1),
	}, func(files []importer.File, options importer.Options) (*importer.Result, error) {
		options.PeersOnly = peersOnly
		return importer.IXF(files[0], lan, options)
	})
	ixf.Flags().StringVar(&lan.Exchange, "exchange", "", "the exchange's ixp_id or short `name`, if the export has several")
	ixf.Flags().StringVar(&lan.VLAN, "vlan", "", "the peering LAN's vlan_id or `name`, if the export has several")
	ixf.Flags().BoolVar(&peersOnly, "peers-only", false, "print only the peers, for a configuration with a group \"members\" to include")

	arouteserver := newImporter(&cobra.Command{
		Use:     "arouteserver GENERAL CLIENTS [BOGONS]",
		Short:   "Convert ARouteServer's general.yml and clients.yml",
		Example: "  ribglass import arouteserver general.yml clients.yml > exchange.yaml",
		Args:    cobra.RangeArgs(2, 3),
	}, importer.ARouteServer)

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

type convertFunc func([]importer.File, importer.Options) (*importer.Result, error)

// newImporter gives a command the flags and the output that all importers share.
func newImporter(command *cobra.Command, convert convertFunc) *cobra.Command {
	var options importer.Options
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
	flags.StringVar(&options.IRRDirectory, "irr-directory", "", "enforce members' AS-SETs from this `directory`; run \"ribglass irr refresh\" before \"check\"")

	command.RunE = func(c *cobra.Command, paths []string) error {
		files := make([]importer.File, len(paths))
		for i, path := range paths {
			text, err := textfile.Read(path, importer.MaxFileSize)
			if err != nil {
				return err
			}
			files[i] = importer.File{Name: path, Text: text}
		}
		result, err := convert(files, options)
		if err != nil {
			return err
		}
		if _, err := c.OutOrStdout().Write(result.Text); err != nil {
			return err
		}
		for _, note := range result.Notes {
			c.PrintErrln(note)
		}
		c.PrintErrf("Peers imported: %d. Notes to read above: %d.\n", result.Peers, len(result.Notes))
		return nil
	}
	return command
}
