package main

import (
	"cmp"
	"compress/gzip"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newMRTCommand) }

func newMRTCommand() *cobra.Command {
	dump := &cobra.Command{
		Use:   "dump FILE",
		Short: "Write a view to an MRT file (TABLE_DUMP_V2)",
		Long: `Write a view to an MRT file (TABLE_DUMP_V2). The file appears only once it is
whole. A name that ends in .gz is compressed, and - is standard output.`,
		Example:           "  ribglass mrt dump --view adj-in-pre received.mrt.gz",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
	}
	request := &pb.DumpMrtRequest{}
	addChoice(dump, &request.View, "view", "loc-rib")
	addPeerFlag(dump, &request.Peer, "whose view, if not everybody's")
	at := addAtFlag(dump)
	withClient(dump, func(c *client, args []string) error {
		request.At = at.forServer()
		download := func(w io.Writer) error {
			stream, err := c.DumpMrt(c.ctx, request)
			if err != nil {
				return err
			}
			if taken, err := receiveMoment(at, stream.Recv); err != nil {
				return err
			} else if taken != nil {
				_, _ = fmt.Fprintln(c.stderr, escape(momentLine(taken)))
			}
			return receive(stream, func(part *pb.DumpMrtResponse) error {
				_, err := w.Write(part.GetData())
				return err
			})
		}
		if args[0] == "-" {
			return download(c.writer)
		}
		return writeDump(args[0], download)
	})
	_ = dump.Flags().MarkHidden("json")

	command := newParentCommand("mrt", "Export routes as MRT")
	command.AddCommand(dump)
	return command
}

func writeDump(path string, download func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return usageError("%s is not a regular file; - writes to standard output", path)
	}
	// Not os.CreateTemp, whose mode does not follow the umask.
	hidden := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+"."+rand.Text()[:10])
	partial, err := os.OpenFile(hidden, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(partial.Name())
	defer partial.Close()
	if strings.HasSuffix(path, ".gz") {
		compressed := gzip.NewWriter(partial)
		err = cmp.Or(download(compressed), compressed.Close())
	} else {
		err = download(partial)
	}
	err = cmp.Or(err, partial.Sync())
	if err != nil {
		return err
	}
	return os.Rename(partial.Name(), path)
}
