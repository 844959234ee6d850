// Package browser tests the looking glass in Chromium: what its script and its
// style sheet do. The pages' content is tested beside their code.
package browser
