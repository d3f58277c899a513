/* Where a zone or a file comes from: source URIs, and lists of them. Any thread but a poll loop. */
#pragma once

#include "rootward/addr.h"
#include "rootward/error.h"
#include "rootward/layer.h"
#include "rootward/name.h"

RW_LAYER(RW_LAYER_TEXT);

#define RW_URI_MAX                                                                                 \
	2048 /* with the NUL; room for the signed URLs that object stores redirect to              \
	      */
#define RW_HOST_MAX 256

typedef enum rw_scheme {
	RW_SCHEME_HTTPS,
	RW_SCHEME_HTTP,
	RW_SCHEME_AXFR,
	RW_SCHEME_IXFR,
	RW_SCHEME_XOT,
	RW_SCHEME_FILE,
} rw_scheme_t;

/* A plain value. Equal URIs give equal bytes. */
typedef struct rw_source {
	rw_scheme_t scheme;
	/* For logs and status: the URI in printable ASCII, with its user and password hidden. */
	char text[RW_URI_MAX];
	/* HTTP: the whole URL, which may hold a password. A file: its absolute path, decoded. */
	char location[RW_URI_MAX];
	char host[RW_HOST_MAX]; /* in lower case, without brackets or the last dot */
	uint16_t port;
	bool has_address; /* the host is an IP address, so it needs no look-up */
	rw_addr_t address;
	uint8_t zone[RW_NAME_MAX]; /* of a transfer */
} rw_source_t;

/* Takes http[s]://host[:port]/path, {axfr,ixfr,xot}:host[:port]/zone and file:[//]/path. A transfer
 * must name `zone`, and is refused if that is NULL, which stands for data that is no zone. */
bool rw_source_parse(rw_source_t *source, const char *uri, const uint8_t *zone, rw_error_t *error);

static inline bool rw_source_is_http(const rw_source_t *source)
{
	return source->scheme == RW_SCHEME_HTTPS || source->scheme == RW_SCHEME_HTTP;
}

#define RW_TSIG_SECRET_MAX                                                                         \
	256 /* twice the block of SHA-512, to which a longer one is hashed down */

typedef enum rw_tsig_algorithm {
	RW_TSIG_SHA256,
	RW_TSIG_SHA384,
	RW_TSIG_SHA512
} rw_tsig_algorithm_t;

/* What signs the transfers from a source (RFC 8945). A plain value. */
typedef struct rw_tsig_key {
	rw_tsig_algorithm_t algorithm;
	size_t secret_size; /* 0 for no key */
	uint8_t secret[RW_TSIG_SECRET_MAX];
	uint8_t name[RW_NAME_MAX];
} rw_tsig_key_t;

#define RW_POINTS_MAX 64	      /* sources taken from one list; the rest are dropped */
#define RW_POINTS_SIZE_MAX (64 << 10) /* bytes of one list */

/* The root zone's sources in a publication points file, in order and without repeats. Too large
 * for a stack. */
typedef struct rw_points {
	rw_source_t sources[RW_POINTS_MAX];
	size_t count;	/* may be 0 */
	size_t dropped; /* unknown schemes, malformed URIs, other zones, and files if `remote` */
} rw_points_t;

/* Fails unless the list is complete and its checksum is right. `text` need not end in a NUL. A
 * `remote` list came over the network, and may not name local files. */
bool rw_points_parse(rw_points_t *points, const char *text, size_t size, bool remote,
		     rw_error_t *error);
