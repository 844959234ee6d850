package config

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// The errors of these checks never show the secret.

func checkToken(token string) error {
	// It travels in an HTTP/2 header.
	if token == "" || len(token) > maxText || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return fmt.Errorf("a token is 1 to %d printable ASCII characters, with no space", maxText)
	}
	return nil
}

func checkPassword(password string) error {
	if len(password) > maxPassword || strings.ContainsFunc(password, unicode.IsControl) {
		return fmt.Errorf("a password is one line of up to %d bytes", maxPassword)
	}
	return nil
}

func secretText(check func(string) error) reader[Secret] {
	return lookup(wordSchema, func(v value, text string) (Secret, error) {
		if text == Hidden {
			return Secret{}, errors.New(Hidden + " stands for a secret that is not known here; write the secret itself")
		}
		// An unquoted false or off looks like "no secret", but would become the secret.
		if _, isSwitch := v.switched(); isSwitch && v.node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) == 0 {
			return Secret{}, errors.New(`want the secret itself, or "" for none`)
		}
		return NewSecret(v.node.Value), check(v.node.Value)
	})
}

// A secretParser takes a secret from the text of its file, and checks it.
type secretParser func(text string) (string, error)

func tokenInFile(text string) (string, error) {
	token := strings.TrimSpace(text)
	return token, checkToken(token)
}

// passwordInFile keeps the spaces of the first line, as they may be part of the password.
func passwordInFile(text string) (string, error) {
	if line, rest, _ := strings.Cut(text, "\n"); strings.TrimSpace(rest) == "" {
		text = line
	}
	return text, checkPassword(text)
}

func secretFile(parse secretParser) reader[Secret] {
	return adding(filePath, func(v value, into *Secret, path string) {
		if v.d.outline {
			return
		}
		secret, hash, err := readSecret(path, parse)
		if err != nil {
			v.fail("%s", fileProblem(path, err))
			return
		}
		if text := secret.Reveal(); text != strings.TrimSpace(text) {
			v.warn("%s: the password begins or ends with a space, which counts as part of it", path)
		}
		*into = secret
		v.d.fileHashes = append(v.d.fileHashes, hash)
	})
}

func readSecret(path string, parse secretParser) (Secret, Hash, error) {
	text, err := readRegular(path, maxSecretFile)
	if err != nil {
		return Secret{}, Hash{}, err
	}
	secret, err := parse(string(text))
	if secret == "" {
		err = errors.New("the file is empty")
	}
	return NewSecret(secret), sha256.Sum256(text), err
}
