/* Copies of the DNS messages that one thread sees, on their way to the dnstap writer: a bounded
 * ring with one producer and consumer. Only rw_tap_new and rw_tap_free block, lock or allocate. */
#pragma once

#include "rootward/addr.h"
#include "rootward/layer.h"
#include "rootward/traffic.h"

RW_LAYER(RW_LAYER_RESPOND);

typedef enum rw_tap_peer {
	RW_TAP_CLIENT,
	RW_TAP_AUTHORITY,
	RW_TAP_FORWARDER,
} rw_tap_peer_t;

/* What is known of a message besides its bytes. An address that is not known has family 0. */
typedef struct rw_tap_note {
	uint64_t query_us; /* by rw_clock_us */
	uint64_t reply_us; /* 0 for a query */
	rw_addr_t asker;
	rw_addr_t asked;
	rw_tap_peer_t peer;
	rw_transport_t transport;
	uint16_t size; /* of the message */
} rw_tap_note_t;

typedef struct rw_tap_record {
	rw_tap_note_t note;
	uint8_t message[];
} rw_tap_record_t;

/* NULL without memory. */
rw_tap_t *rw_tap_new(void);
void rw_tap_free(rw_tap_t *tap);

/* The producer. What does not fit is dropped and counted. A flush publishes the rest. */
void rw_tap_copy(rw_tap_t *tap, const rw_tap_note_t *note, const uint8_t *message);
void rw_tap_flush(rw_tap_t *tap);

/* The consumer. NULL if nothing waits. The record is valid until the next call. */
const rw_tap_record_t *rw_tap_next(rw_tap_t *tap);

/* Any thread. */
uint64_t rw_tap_dropped(const rw_tap_t *tap);
