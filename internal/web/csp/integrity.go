package csp

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"slices"
	"strings"
)

// algorithms is in order of strength.
var algorithms = []string{"sha256", "sha384", "sha512"}

// digest returns a hash as policies and integrity attributes write it, or "" for an unknown algorithm.
func digest(algorithm string, data []byte) string {
	var sum []byte
	switch algorithm {
	case "sha256":
		sum = new(sha256.Sum256(data))[:]
	case "sha384":
		sum = new(sha512.Sum384(data))[:]
	case "sha512":
		sum = new(sha512.Sum512(data))[:]
	default:
		return ""
	}
	return algorithm + "-" + base64.StdEncoding.EncodeToString(sum)
}

// plainHash makes the spellings of one hash equal: either base64 alphabet, with or without padding and options.
func plainHash(hash string) string {
	hash, _, _ = strings.Cut(hash, "?")
	return strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(hash)
}

// Intact reports whether body has one of the hashes of the strongest algorithm in an integrity attribute.
// An attribute with no hash that we know asks for nothing.
func Intact(integrity string, body []byte) bool {
	hashes := sources(strings.Fields(integrity))
	for _, algorithm := range slices.Backward(algorithms) {
		if slices.ContainsFunc(hashes, func(hash string) bool { return strings.HasPrefix(hash, algorithm+"-") }) {
			return hashes.hasHash(digest(algorithm, body))
		}
	}
	return true
}
