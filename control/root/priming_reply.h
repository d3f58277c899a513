/* What a priming reply says about the root servers (RFC 9609 section 4). No I/O. */
#pragma once

#include "rootward/resolver.h"

/* There are 13 today. Names beyond this are passed over. */
#define RW_ROOT_NAMES_MAX 32

typedef struct rw_root_name {
	uint8_t name[RW_NAME_MAX];
	bool has_a;
	bool has_aaaa;
} rw_root_name_t;

typedef struct rw_root_set {
	rw_root_name_t names[RW_ROOT_NAMES_MAX];
	size_t name_count;
	rw_addr_t addresses[RW_ROOTS_MAX]; /* only those that may be asked */
	size_t address_count;
	uint32_t ttl; /* the least of the records used */
} rw_root_set_t;

/* Which addresses may be asked: the hints, and what the egress permits. */
typedef struct rw_root_filter {
	const rw_egress_t *egress;
	const rw_addr_t *hints;
	size_t hint_count;
} rw_root_filter_t;

/* Fills the set from a valid priming reply, or says what is wrong with it. */
bool rw_root_set_read(rw_root_set_t *set, const rw_message_t *reply, const rw_root_filter_t *filter,
		      rw_error_t *error);
/* Takes the addresses that a root server's reply gives for the set's names. */
void rw_root_set_add_addresses(rw_root_set_t *set, const rw_message_t *reply,
			       const rw_root_filter_t *filter);

bool rw_addr_is_among(const rw_addr_t *addr, const rw_addr_t *addrs, size_t count);
