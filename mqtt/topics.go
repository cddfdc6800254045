package mqtt

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	topicRoot = "panda/v1/"
	// maxNameLength is in characters.
	maxNameLength = 64
)

// Kind is the last level of a gateway's topic.
type Kind string

// The topics of a gateway.
const (
	KindStatus    Kind = "status"
	KindDiscovery Kind = "discovery"
	KindNeighbors Kind = "neighbors"
	KindEnergy    Kind = "energy"
	KindCommand   Kind = "command"
	KindReply     Kind = "reply"
)

// Topic names one topic of one gateway. With "+" for a field it is a filter.
type Topic struct {
	Site, Gateway string
	Kind          Kind
}

func (t Topic) String() string {
	return SitePrefix(t.Site) + "gateway/" + t.Gateway + "/" + string(t.Kind)
}

// SitePrefix is what all of a site's topics start with, up to and including the slash.
func SitePrefix(site string) string { return topicRoot + site + "/" }

// ParseTopic is the inverse of Topic.String. The Kind may be one that this version does not know.
func ParseTopic(topic string) (Topic, bool) {
	rest, ok := strings.CutPrefix(topic, topicRoot)
	levels := strings.SplitN(rest, "/", 5)
	if !ok || len(levels) != 4 || levels[1] != "gateway" || CheckName(levels[0]) != nil || CheckName(levels[2]) != nil {
		return Topic{}, false
	}
	return Topic{levels[0], levels[2], Kind(levels[3])}, true
}

// CheckName says why a site or a gateway cannot have this name.
func CheckName(name string) error {
	switch {
	case name == "":
		return errors.New("a name cannot be empty")
	case !utf8.ValidString(name):
		return fmt.Errorf("%q is not valid UTF-8", name)
	case utf8.RuneCountInString(name) > maxNameLength:
		return fmt.Errorf("a name can have at most %d characters", maxNameLength)
	}
	for _, r := range name {
		what := fmt.Sprintf("%q", r)
		if unicode.IsSpace(r) {
			what = "a space"
		} else if unicode.IsPrint(r) && !strings.ContainsRune("/+#", r) {
			continue
		}
		return fmt.Errorf("%q contains %s, which cannot be part of an MQTT topic level: use letters, digits, - and _", name, what)
	}
	return nil
}
