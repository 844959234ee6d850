// Package pemfile reads TLS certificates and keys from PEM files, as editors and other
// systems save them. It opens no connection, and decides nothing about whom to trust.
package pemfile

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"

	"github.com/ribglass/ribglass/internal/config/textfile"
)

// KeyPair reads a certificate chain and its private key, which may be in the same file.
func KeyPair(certPath, keyPath string) (tls.Certificate, error) {
	cert, err := read(certPath)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := read(keyPath)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(cert, key)
}

// Authorities reads the certificates of one or more authorities.
func Authorities(path string) (*x509.CertPool, error) {
	text, err := read(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, nil
}

// read removes every byte-order mark, because encoding/pem silently skips a block that
// follows one. A bundle that was joined from several files may have several.
func read(path string) ([]byte, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	// The text between the blocks is ignored, so it need not be UTF-8.
	if decoded, err := textfile.Decode(text); err == nil {
		text = decoded
	}
	return bytes.ReplaceAll(text, []byte("\ufeff"), nil), nil
}
