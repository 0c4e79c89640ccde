package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
)

// Access says who may use the API.
type Access struct {
	Listen string
	Token  string
	// Hosts are further names by which the daemon may be reached.
	Hosts []string
}

// Check refuses a bad address, and one that would open the API to a network without a token.
func (a Access) Check() error {
	host, port, err := net.SplitHostPort(a.Listen)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return fmt.Errorf("%q is not an address to listen on; write it like 127.0.0.1:8722", a.Listen)
	}
	if !isLoopback(host) && a.Token == "" {
		return fmt.Errorf("%q can be reached from other hosts, so it needs a token; set daemon.token or daemon.token_file, or listen on 127.0.0.1", a.Listen)
	}
	return nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

// knows reports whether a Host header names this daemon. A page that rebinds
// its own DNS name to the daemon's address still sends that name.
func (a Access) knows(header string) bool {
	host := strings.Trim(header, "[]")
	if name, _, err := net.SplitHostPort(header); err == nil {
		host = name
	}
	host = strings.TrimSuffix(host, ".")
	same := func(name string) bool { return strings.EqualFold(name, host) }
	if isLoopback(host) || slices.ContainsFunc(a.Hosts, same) {
		return true
	}
	listenHost, _, _ := net.SplitHostPort(a.Listen)
	if isLoopback(listenHost) {
		return false
	}
	own, _ := os.Hostname()
	_, err := netip.ParseAddr(host)
	return err == nil || same(listenHost) || same(own) || same(own+".local")
}

// SetAccess changes the token and the hosts for later requests.
func (s *Server) SetAccess(access Access) { s.access.Store(&access) }

// guard turns away requests that a foreign web page may have caused.
func (s *Server) guard(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		switch {
		case !s.access.Load().knows(r.Host):
			refuse(w, http.StatusForbidden, fmt.Sprintf("the Host %q is not this daemon's; add it to daemon.allowed_hosts", r.Host))
		case origins.Check(r) != nil:
			refuse(w, http.StatusForbidden, "cross-origin writes are refused; use the daemon's own page, or a client that is not a browser")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// private demands the token, if there is one.
func (s *Server) private(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if token := s.access.Load().Token; token != "" {
			scheme, offered, _ := strings.Cut(r.Header.Get("Authorization"), " ")
			want, got := sha256.Sum256([]byte(token)), sha256.Sum256([]byte(offered))
			if subtle.ConstantTimeCompare(want[:], got[:]) != 1 || !strings.EqualFold(scheme, "Bearer") {
				w.Header().Set("WWW-Authenticate", "Bearer")
				refuse(w, http.StatusUnauthorized, "the token is missing or wrong; send Authorization: Bearer TOKEN, or set CAFD_TOKEN for cafd's own commands")
				return
			}
		}
		next(w, r)
	}
}
