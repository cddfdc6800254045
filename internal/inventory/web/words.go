package web

import (
	"fmt"
	"html/template"
	"net/url"
	"strings"
	"time"

	"github.com/panda-gateway/panda/internal/inventory/alerts"
)

// words are what the templates call.
var words = template.FuncMap{
	"states":  func() []alerts.State { return alerts.States },
	"join":    func(names []string) string { return strings.Join(names, ", ") },
	"segment": url.PathEscape,
	"stamp":   stamp,
	"ago":     ago,
	"label":   label,
	"link":    link,
	"percent": func(share float64) string { return fmt.Sprintf("%.3g%%", 100*share) },
	"back":    func(offset, limit int) int { return max(0, offset-limit) },
	"cards":   func(all []alerts.Alert, now time.Time) cards { return cards{all, now} },
}

type cards struct {
	Alerts []alerts.Alert
	Now    time.Time
}

func ago(now, then time.Time) string {
	switch d := now.Sub(then); {
	case then.IsZero():
		return "never"
	case d < time.Minute:
		return "just now"
	case d < 2*time.Minute:
		return "a minute ago"
	default:
		return alerts.Span(d) + " ago"
	}
}

// label puts a kind or a state in words.
func label(name any) string { return strings.ReplaceAll(fmt.Sprint(name), "_", " ") }

// link returns the address with one parameter changed.
func link(u *url.URL, name string, value int) string {
	q := u.Query()
	q.Set(name, fmt.Sprint(value))
	return u.EscapedPath() + "?" + q.Encode()
}
