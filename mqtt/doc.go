// Package mqtt carries a gateway's reports to a broker: the topics, their
// payloads, the connection and the outbox. docs/topics.md is its reference.
package mqtt
