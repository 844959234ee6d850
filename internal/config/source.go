package config

// source is what a Config was read from.
type source struct{}
