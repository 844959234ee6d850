package main

import (
	"fmt"
	"regexp"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
)

var hiddenSecret = regexp.MustCompile(regexp.QuoteMeta(config.Hidden))

// runningOutline returns the outline of the server's configuration, whose relative paths
// start at dir.
func runningOutline(command *cobra.Command, dir string) (cfg *config.Config, err error) {
	err = connect(command.Context(), command, func(c *client) error {
		reply, err := c.GetConfig(c.ctx, &pb.GetConfigRequest{})
		if err != nil {
			return err
		}
		// The secrets do not matter here, but each must be valid and different from the others.
		secrets := 0
		text := hiddenSecret.ReplaceAllStringFunc(reply.GetText(), func(string) string {
			secrets++
			return fmt.Sprintf("secret-%032d", secrets)
		})
		cfg, err = config.ParseOutline([]byte(text), fmt.Sprint("revision ", reply.GetRevision().GetNumber()), dir)
		return err
	})
	return cfg, err
}
