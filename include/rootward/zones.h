/* The zones whose servers the operator has chosen. Immutable once made; any thread may read. */
#pragma once

#include "rootward/addr.h"
#include "rootward/layer.h"
#include "rootward/name.h"

RW_LAYER(RW_LAYER_TABLES);

typedef enum rw_zone_kind { RW_ZONE_FORWARD, RW_ZONE_STUB } rw_zone_kind_t;

/* What a forwarder's certificate is checked against. */
typedef struct rw_tls_terms {
	const char *name;    /* a host name or an address; NULL for clear text */
	const char *ca_file; /* set with a name; empty for the system's store */
} rw_tls_terms_t;

typedef struct rw_zone {
	const uint8_t *name;
	rw_zone_kind_t kind;
	const rw_addr_t *addrs;
	size_t addr_count;
	rw_tls_terms_t tls; /* for a forward zone alone */
	/* For a stub zone alone. */
	const uint8_t *hosts; /* the names of further servers, one after another */
	size_t hosts_size;
	bool fallback;	      /* resolve normally when all its servers fail */
	bool insecure;	      /* validate nothing beneath it, down to the next anchor */
	bool distrusts_hosts; /* their addresses count as learned, so loopback may be banned */
} rw_zone_t;

typedef struct rw_zones rw_zones_t;

/* Copies all that it is given. Of two zones with one name the first wins. NULL without memory. */
rw_zones_t *rw_zones_new(const rw_zone_t *zones, size_t count);
void rw_zones_free(rw_zones_t *zones);
/* The closest zone at or above `name`, or NULL. It belongs to the table. */
const rw_zone_t *rw_zones_match(const rw_zones_t *zones, const uint8_t *name);
/* The zone of this very name, or NULL. */
const rw_zone_t *rw_zones_find(const rw_zones_t *zones, const uint8_t *name);
/* The zones as they were given, in one array. A NULL table has none. */
size_t rw_zones_count(const rw_zones_t *zones);
const rw_zone_t *rw_zones_at(const rw_zones_t *zones, size_t index);

/* The same addresses and hosts, in any order, on the same TLS terms. */
bool rw_zone_same_servers(const rw_zone_t *a, const rw_zone_t *b);
