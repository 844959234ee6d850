package pemfile

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// selfSigned returns a certificate and its key, in PEM.
func selfSigned(t *testing.T) (cert, key string) {
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	certDER, err := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, private)
	require.NoError(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})),
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
}

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file.pem")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestEveryBlockIsReadHoweverTheFileWasSaved(t *testing.T) {
	first, key := selfSigned(t)
	second, _ := selfSigned(t)
	want := x509.NewCertPool()
	require.True(t, want.AppendCertsFromPEM([]byte(first+second)))
	all := first + second + key
	for name, text := range map[string]string{
		"plain":                   all,
		"a byte-order mark":       "\ufeff" + all,
		"joined files with marks": "\ufeff" + first + "\ufeff" + second + "\ufeff" + key,
		"CRLF":                    strings.ReplaceAll(all, "\n", "\r\n"),
		"CR":                      strings.ReplaceAll(all, "\n", "\r"),
		"UTF-16":                  "\xff\xfe" + strings.Join(strings.Split(all, ""), "\x00") + "\x00",
		"a comment in Latin-1":    "friendlyName: Z\xfcrich\n" + all,
	} {
		path := write(t, text)
		pool, err := Authorities(path)
		require.NoError(t, err, name)
		require.True(t, pool.Equal(want), name)
		pair, err := KeyPair(path, path)
		require.NoError(t, err, name)
		require.Len(t, pair.Certificate, 2, name)
	}
}

func TestUnusableFilesAreRefused(t *testing.T) {
	cert, key := selfSigned(t)
	keyPath := write(t, key)
	_, err := Authorities(keyPath)
	require.EqualError(t, err, keyPath+" holds no PEM certificate")
	_, err = KeyPair(write(t, cert), keyPath+".absent")
	require.ErrorIs(t, err, fs.ErrNotExist)
}
