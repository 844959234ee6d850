package lab

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const commandFile = "exabgp.commands"

// Announce has ExaBGP send the prefixes, which are of one family, on that
// family's session. The attributes are in ExaBGP's syntax.
func (l *Lab) Announce(attributes string, prefixes ...string) error {
	return l.command("announce attributes "+attributes, prefixes)
}

// Withdraw takes back what Announce has sent.
func (l *Lab) Withdraw(prefixes ...string) error {
	return l.command("withdraw attributes next-hop "+l.AddressFor(ExaBGP, prefixes[0]), prefixes)
}

func (l *Lab) command(action string, prefixes []string) error {
	file, err := os.OpenFile(filepath.Join(l.Dir, commandFile), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(file, "neighbor %s %s nlri %s\n", l.AddressFor(Ribglass, prefixes[0]), action, strings.Join(prefixes, " "))
	return errors.Join(err, file.Close())
}
