/* Fetches a zone, or plain bytes, from one source. All of it belongs to the maintenance thread, and
 * nothing blocks it: the I/O and the parsing are done in jobs (job.h). */
#pragma once

#include <uv.h>

#include "rootward/layer.h"
#include "rootward/lookup.h"
#include "rootward/source.h"
#include "rootward/upstream.h"
#include "rootward/zonedata.h"

RW_LAYER(RW_LAYER_FETCH);

#define RW_FETCH_SILENCE_S 10 /* without a byte, from any one address */
#define RW_FETCH_TOTAL_S 300  /* the root zone still arrives at 64 kbit/s */
#define RW_FETCH_REDIRECTS_MAX 5

typedef struct rw_fetch rw_fetch_t;

/* Tells one version of an HTTP resource or a file from the next. A plain value that means
 * something only to the source that gave it. Empty if there is none. */
typedef struct rw_fetch_stamp {
	char text[80];
} rw_fetch_stamp_t;

typedef enum rw_fetch_outcome {
	RW_FETCH_NEW, /* by HTTP or from a file it may have any serial, and it is never verified */
	RW_FETCH_UNCHANGED, /* the stamp still holds, or the source's serial is not newer */
	RW_FETCH_FAILED,
} rw_fetch_outcome_t;

typedef struct rw_fetch_result {
	rw_fetch_outcome_t outcome;
	/* If NEW, one of these two, which the callback takes over. */
	rw_zonedata_t *zone; /* sealed */
	char *bytes;	     /* with a NUL after them; for free() */
	size_t size;
	bool is_incremental; /* the zone is the base with an IXFR's changes */
	rw_fetch_stamp_t stamp;
	bool has_serial; /* for a NEW zone, and for UNCHANGED from a transfer source */
	uint32_t serial;
	bool has_expire; /* the seconds that the source's own copy has left (RFC 7314) */
	uint32_t expire;
	rw_error_t cause; /* if FAILED: in printable ASCII, without the source's URI */
} rw_fetch_result_t;

/* The fetch is over by then, and must not be cancelled. Others may be started or cancelled. */
typedef void rw_fetch_fn(const rw_fetch_result_t *result, void *context);

/* All that it points to is copied, but for `lookups` and `base`. */
typedef struct rw_fetch_setup {
	uv_loop_t *loop;
	rw_lookups_t *lookups; /* for host names; outlives the fetch */
	const rw_egress_t *egress;
	const char *ca_file;	  /* NULL for the system's store */
	const rw_tsig_key_t *key; /* for transfers, or NULL */

	const rw_source_t *source;
	const uint8_t *origin;	     /* of the zone; NULL for plain bytes */
	rw_zonedata_limits_t limits; /* `bytes` also bounds what is received, after decoding */

	/* What the caller holds. With none of it, the fetch is unconditional. */
	rw_fetch_stamp_t stamp; /* from this source's last good result */
	bool has_serial;	/* then a transfer starts with an SOA probe */
	uint32_t serial;
	const rw_zonedata_t *base; /* for IXFR, or NULL. Borrowed until the callback or a cancel. */

	rw_fetch_fn *done;
	void *context;
} rw_fetch_setup_t;

/* NULL without memory. Otherwise `done` is called once, from the loop and never from within this
 * call, unless the fetch is cancelled first. */
rw_fetch_t *rw_fetch_start(const rw_fetch_setup_t *setup);
/* Returns at once; the memory goes as the loop turns. Takes NULL too. */
void rw_fetch_cancel(rw_fetch_t *fetch);
/* Reads a file source at once, on any thread that may block. It uses only the setup's source,
 * origin, limits and stamp. */
rw_fetch_result_t rw_fetch_file_now(const rw_fetch_setup_t *setup);
