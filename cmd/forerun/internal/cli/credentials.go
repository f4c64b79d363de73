package cli

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
	"github.com/forerun-project/forerun/cmd/forerun/internal/signin"
	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/stack"
)

// credentials are the flags that get into a site. Errors about secrets never repeat them.
type credentials struct {
	headers, cookies         []string
	user                     string
	storageState, cookieFile string
	certFile, keyFile        string
	journey                  string // only for the commands that can begin with one

	certificate *tls.Certificate
	imported    *signin.Import // nil without a file
	secrets     *secret.Set
}

func (c *credentials) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringArrayVarP(&c.headers, "header", "H", nil, "send `'Name: value'` to the target's origin")
	f.StringArrayVar(&c.cookies, "cookie", nil, "start with `name=value` among the target's cookies")
	f.StringVarP(&c.user, "user", "u", "", "send `name:password` to the target's origin")
	f.StringVar(&c.storageState, "storage-state", "", "start with the cookies and the localStorage that Playwright has saved in this `FILE`")
	f.StringVar(&c.cookieFile, "cookie-file", "", "start with the cookies in this `FILE`, a cookies.txt as curl writes it")
	f.StringVar(&c.certFile, "cert", "", "show the client certificate in this PEM `FILE` to the target's site")
	f.StringVar(&c.keyFile, "key", "", "the PEM `FILE` with that certificate's private key, if it is not in the same one")
	c.secrets = new(secret.Set)
}

func (c *credentials) hasSecrets() bool {
	return len(c.headers)+len(c.cookies) > 0 || c.user+c.storageState+c.cookieFile+c.certFile+c.journey != ""
}

// read opens the flags' files.
func (c *credentials) read(cmd *cobra.Command, config *browser.Config, w *warnings) (err error) {
	if c.certificate, err = c.readCertificate(); err != nil {
		return err
	}
	if c.storageState+c.cookieFile == "" {
		return nil
	}
	c.imported = new(signin.Import)
	err = cmp.Or(importFile(cmd, w, c.storageState, c.imported.ReadStorageState), importFile(cmd, w, c.cookieFile, c.imported.ReadCookies))
	c.startWith(&c.imported.State, config)
	return err
}

// startWith gives a browser a state, and keeps the tokens in that out of all output.
func (c *credentials) startWith(state *browser.StorageState, config *browser.Config) {
	config.StorageState = state
	c.secrets.AddTokens(slices.Collect(state.Values())...)
}

// importFile does nothing for an empty name.
func importFile(cmd *cobra.Command, w *warnings, name string, read func([]byte) (warnings []string, err error)) error {
	if name == "" {
		return nil
	}
	data, err := readText(name, cmd.InOrStdin())
	if err != nil {
		return err
	}
	texts, err := read(data)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	w.warnOf(name, texts)
	return nil
}

// readCertificate returns nil if there is none.
func (c *credentials) readCertificate() (*tls.Certificate, error) {
	if c.certFile == "" && c.keyFile != "" {
		return nil, errors.New("--key needs --cert")
	} else if c.certFile == "" {
		return nil, nil
	}
	keyFile := cmp.Or(c.keyFile, c.certFile)
	chain, err := readPEM(c.certFile, "CERTIFICATE")
	if err != nil {
		return nil, fmt.Errorf("--cert: %w", err)
	}
	key, err := readPEM(keyFile, "PRIVATE KEY")
	switch {
	case err != nil && c.keyFile == "":
		return nil, fmt.Errorf("--cert: %s has no private key: name the key's file with --key", keyFile)
	case err != nil:
		return nil, fmt.Errorf("--key: %w", err)
	case strings.Contains(key, "ENCRYPTED"):
		return nil, fmt.Errorf("the key in %s is encrypted: take its passphrase off with openssl pkey", keyFile)
	}
	certificate, err := tls.X509KeyPair([]byte(chain), []byte(key))
	if err != nil {
		return nil, fmt.Errorf("--cert %s with the key in %s: %s", c.certFile, keyFile, strings.TrimPrefix(err.Error(), "tls: "))
	}
	return &certificate, nil
}

// readPEM returns the text of a file that has a block of some kind, with the indentation that pasting adds taken off.
func readPEM(name, kind string) (string, error) {
	data, err := readText(name, strings.NewReader(""))
	if err != nil {
		return "", err
	}
	var text strings.Builder
	for line := range strings.Lines(textfile.Decode(data)) {
		text.WriteString(strings.TrimSpace(line) + "\n")
	}
	if !strings.Contains(text.String(), kind+"-----") {
		return "", fmt.Errorf("%s has no %s in PEM form; openssl pkcs12 -nodes makes that of a .p12 or .pfx file", name, strings.ToLower(kind))
	}
	return text.String(), nil
}

// admit gives the network what the user supplied for the target's origin.
func (c *credentials) admit(network *stack.Config, target *url.URL) error {
	supplied := stack.Supplied{Origin: target, Header: http.Header{}, Certificate: c.certificate}
	pairs := strings.Join(c.cookies, ";")
	for i, field := range c.headers {
		name, value, ok := strings.Cut(field, ":")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		switch {
		case !ok || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value):
			return fmt.Errorf("--header number %d is not of the form 'Name: value'", i+1)
		case strings.EqualFold(name, "Cookie"):
			pairs += ";" + value
		default:
			supplied.Header.Add(name, value)
		}
	}
	if c.user != "" {
		name, password, ok := strings.Cut(c.user, ":")
		if !ok {
			return errors.New("--user wants name:password")
		}
		supplied.User = url.UserPassword(name, password)
	}
	network.Supplied, network.Cookies = []stack.Supplied{supplied}, new(cookies.Jar)
	for pair := range strings.SplitSeq(pairs, ";") {
		pair = strings.TrimSpace(pair)
		if pair == "" {
			continue
		}
		if !strings.Contains(pair, "=") {
			return errors.New("--cookie wants name=value")
		}
		attributes := "; Path=/"
		if strings.HasPrefix(pair, "__") && origin.Of(target).Trustworthy() {
			attributes += "; Secure" // which the prefixes demand
		}
		if err := network.Cookies.Set(target, pair+attributes, cookies.Context{}); err != nil {
			return fmt.Errorf("--cookie: %w", err)
		}
	}
	return nil
}
