package cli

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
)

type server struct {
	hosting
	caOut string
	ports lab.Options
}

func serveCommand() *cobra.Command {
	s := new(server)
	cmd := &cobra.Command{
		Use:   "serve [DIR]",
		Short: "Serve a folder to other clients, as load serves it",
		Long: `Serve DIR as site.test and localhost, over HTTP, HTTPS and DNS on loopback,
until interrupted. Its _headers and _redirects files are read once, at the start.`,
		Example: "  forerun serve dist/\n  forerun serve --site hosts/ --https-port 8443 --ca-out lab.pem",
		Args:    cobra.MaximumNArgs(1),
		RunE:    s.run,
	}
	f := cmd.Flags()
	f.SortFlags = false
	s.register(cmd)
	f.Uint16Var(&s.ports.HTTPPort, "http-port", 0, "listen on this `port` (default: a free one)")
	f.Uint16Var(&s.ports.HTTPSPort, "https-port", 0, "likewise, a `port` for HTTPS")
	f.Uint16Var(&s.ports.DNSPort, "dns-port", 0, "likewise, a `port` for DNS")
	f.StringVar(&s.caOut, "ca-out", "", "write the certificate that clients must trust to this `FILE`")
	return cmd
}

func (s *server) run(cmd *cobra.Command, args []string) error {
	var t target
	if len(args) == 1 {
		t.folder = args[0]
	} else if s.site == "" {
		return errors.New("serve needs a folder, or --site")
	}
	if err := s.checkHosting(); err != nil {
		return err
	}
	sites, closeSites, err := s.sites(t)
	if err != nil {
		return err
	}
	defer closeSites()
	hosts := slices.Sorted(maps.Keys(sites))
	s.ports.Fallback = hosts[0]
	if sites[lab.DefaultHost] != nil {
		s.ports.Fallback = lab.DefaultHost
	}
	servers, err := lab.Start(sites, s.ports)
	if err != nil {
		return err
	}
	defer servers.Close()
	trust := "--insecure"
	if s.caOut != "" {
		if err := os.WriteFile(s.caOut, servers.Authority.PEM(), 0o644); err != nil {
			return fmt.Errorf("--ca-out: %w", plainPathError(err))
		}
		trust = "--cacert " + s.caOut
	}
	fmt.Fprintf(cmd.OutOrStdout(), "Serving %s until interrupted.\n  http://%s/\n  https://%s/\n  DNS on %s\nTry: curl %s --connect-to ::%[3]s https://%[6]s%s\n",
		strings.Join(hosts, ", "), servers.HTTP, servers.HTTPS, servers.DNS, trust, s.ports.Fallback, s.base)
	<-cmd.Context().Done()
	return nil
}
