/* The keys that seal TLS session tickets. They are random, stay in memory, and are replaced as time
 * passes, so that a stolen one opens few sessions. They start as zeros. The stream thread calls. */
#pragma once

#include "rootward/base.h"

/* A key seals for this long, and opens for as long again. */
#define RW_TICKET_PERIOD_S (6 * 3600)
#define RW_TICKET_NAME_SIZE 16 /* OpenSSL's choice */

typedef struct rw_ticket_key {
	uint8_t name[RW_TICKET_NAME_SIZE];
	uint8_t cipher[32], mac[32];
	uint64_t expires_s;
} rw_ticket_key_t;

typedef struct rw_ticket_keys {
	rw_ticket_key_t current, previous;
} rw_ticket_keys_t;

/* NULL if no random key can be had. */
const rw_ticket_key_t *rw_ticket_keys_current(rw_ticket_keys_t *keys, uint64_t now_s);
/* NULL if the key is unknown or too old. */
const rw_ticket_key_t *rw_ticket_keys_find(const rw_ticket_keys_t *keys, const uint8_t *name,
					   uint64_t now_s);
