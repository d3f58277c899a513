/* Server cookies (RFC 7873), in the form that all servers with one secret share (RFC 9018). Pure
 * functions. Any thread. */
#pragma once

#include "rootward/addr.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_TABLES);

#define RW_COOKIE_SECRET_SIZE 16
#define RW_COOKIE_SECRETS_MAX 2
#define RW_COOKIE_REPLY_SIZE 24 /* the client's 8 bytes, and ours */

/* The first secret makes cookies. The second is only accepted, for a rollover. */
typedef struct rw_cookie_secrets {
	size_t count;
	uint8_t each[RW_COOKIE_SECRETS_MAX][RW_COOKIE_SECRET_SIZE];
} rw_cookie_secrets_t;

typedef enum rw_cookie_verdict {
	RW_COOKIE_MALFORMED, /* no reply is written */
	RW_COOKIE_CLIENT_ONLY,
	RW_COOKIE_INVALID, /* not ours, not this client's, or out of date */
	RW_COOKIE_VALID,
} rw_cookie_verdict_t;

typedef struct rw_cookie_offer {
	const uint8_t *bytes; /* the data of the COOKIE option */
	size_t size;
	const rw_addr_t *client;
	uint32_t wall; /* seconds since 1970, modulo 2^32 */
} rw_cookie_offer_t;

/* Judges a query's cookie, and writes the one for its reply. */
rw_cookie_verdict_t rw_cookie_answer(const rw_cookie_secrets_t *secrets,
				     const rw_cookie_offer_t *offer,
				     uint8_t reply[RW_COOKIE_REPLY_SIZE]);
