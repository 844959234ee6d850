package config

import (
	"crypto/sha256"
	"maps"
	"slices"
)

// source is what a Config was read from.
type source struct {
	// text is a pointer, so that printing a Config does not show the text and its secrets.
	text             *string
	textHash, digest Hash
}

func newSource(text []byte, files []Hash) source {
	s := source{text: new(string(text)), textHash: sha256.Sum256(text)}
	all := slices.Clone(s.textHash[:])
	for _, hash := range files {
		all = append(all, hash[:]...)
	}
	s.digest = sha256.Sum256(all)
	return s
}

// Text returns the configuration as one YAML document, with its includes merged
// and its secrets in the clear. Parse reads it back to the same settings, given
// Dir. Files of sets and secrets stay references.
func (c *Config) Text() []byte { return []byte(*c.source.text) }

// SourceDigest is the SHA-256 of Text. It changes when the file, or one that it
// includes, is edited.
func (c *Config) SourceDigest() Hash { return c.source.textHash }

// Digest covers Text and the contents of the files of sets and secrets. While
// it stays the same, so do the settings.
func (c *Config) Digest() Hash { return c.source.digest }

// OnlyDataDiffers reports whether two configurations have the same text, and differ in what
// was read from files and registries. Going from one to the other is fresh data, and not a
// change of configuration.
func OnlyDataDiffers(a, b *Config) bool {
	if a == nil || a.source.text == nil || a.source.textHash != b.source.textHash || a.Dir != b.Dir {
		return false
	}
	// A start may have put a set's stored content in place of its file's.
	return a.source.digest != b.source.digest ||
		!maps.EqualFunc(a.PrefixSets, b.PrefixSets, func(x, y *PrefixSet) bool { return x.Hash == y.Hash }) ||
		!maps.EqualFunc(a.ASSets, b.ASSets, func(x, y *ASSet) bool { return x.Hash == y.Hash })
}
