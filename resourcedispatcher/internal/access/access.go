// Package access has the rules of what a page may ask for, and of what its renderer may see of the answer.
// They are functions of a request and a response alone. The dispatcher knows when to ask them.
package access

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// ErrBlocked wraps every refusal by these rules.
var ErrBlocked = errors.New("blocked")

// Blockedf returns a refusal with its reason.
func Blockedf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrBlocked, fmt.Sprintf(format, args...))
}

// Reason returns the text of a refusal, without the word that all of them begin with.
func Reason(refusal error) string {
	return strings.TrimPrefix(refusal.Error(), ErrBlocked.Error()+": ")
}

// DestinationName returns the word of the Fetch standard.
func DestinationName(d ipc.Destination) string {
	return strings.ToLower(strings.TrimPrefix(d.String(), "DESTINATION_"))
}

// blockedPorts belong to protocols that could take an HTTP request for their own commands. Sorted.
var blockedPorts = []uint16{
	0, 1, 7, 9, 11, 13, 15, 17, 19, 20, 21, 22, 23, 25, 37, 42, 43, 53, 69, 77, 79, 87, 95, 101, 102, 103, 104, 109, 110, 111,
	113, 115, 117, 119, 123, 135, 137, 139, 143, 161, 179, 389, 427, 465, 512, 513, 514, 515, 526, 530, 531, 532, 540, 548,
	554, 556, 563, 587, 601, 636, 989, 990, 993, 995, 1719, 1720, 1723, 2049, 3659, 4045, 5060, 5061, 6000, 6566,
	6665, 6666, 6667, 6668, 6669, 6697, 10080,
}

// CheckURL holds for all that goes to the network, whoever asks.
func CheckURL(u *weburl.URL) error {
	if !u.IsHTTP() {
		return Blockedf("%s: URLs are not fetched", u.Scheme())
	}
	if _, unsafe := slices.BinarySearch(blockedPorts, u.Origin().Port); unsafe {
		return Blockedf("browsers do not use port %d, which belongs to another protocol", u.Origin().Port)
	}
	if len(u.String()) > weburl.MaxLength {
		return Blockedf("the URL is longer than %d bytes", weburl.MaxLength)
	}
	return nil
}
