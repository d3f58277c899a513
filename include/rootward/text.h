/* Records in presentation format: zone text (RFC 1035 section 5, RFC 3597) and root hints. Any
 * thread but a poll loop. */
#pragma once

#include "rootward/addr.h"
#include "rootward/error.h"
#include "rootward/layer.h"
#include "rootward/message.h"

RW_LAYER(RW_LAYER_TEXT);

/* The owner is in lower case; names in the RDATA keep theirs. Valid during the callback only. */
typedef struct rw_text_record {
	rw_record_t record;
	uint16_t rclass;
	unsigned line; /* where the record starts */
} rw_text_record_t;

typedef struct rw_text_setup {
	const uint8_t *origin; /* NULL for the root */
	uint32_t default_ttl;  /* until the text states a TTL */
	/* Returning false, with `error` filled in, ends the reading. */
	bool (*on_record)(const rw_text_record_t *record, void *context, rw_error_t *error);
	void *context;
} rw_text_setup_t;

/* `text` need not end in a NUL. Errors start with "line N: ", the callback's too. */
bool rw_text_read(const char *text, size_t size, const rw_text_setup_t *setup, rw_error_t *error);

/* One line of class IN, without a newline, for the caller to free. NULL if memory runs out. */
char *rw_record_format(const rw_record_t *record);
/* A mnemonic or TYPEnnn, in any case. */
bool rw_type_parse(uint16_t *type, const char *text);
/* Seconds, bare or with the units w, d, h, m and s, as in 1h30m. */
bool rw_duration_parse(uint32_t *seconds, const char *text);

#define RW_HINTS_MAX 64

/* The addresses of the root's name servers, without repeats, on port 53. */
typedef struct rw_hints {
	rw_addr_t addresses[RW_HINTS_MAX];
	size_t count;
} rw_hints_t;

/* From a named.root file, or dig's output for ". NS". They fail if there is no address. */
bool rw_hints_parse(rw_hints_t *hints, const char *text, size_t size, rw_error_t *error);
bool rw_hints_load(rw_hints_t *hints, const char *path, rw_error_t *error);
bool rw_hints_builtin(rw_hints_t *hints, rw_error_t *error);
