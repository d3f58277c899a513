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
/* The same for the format of /etc/hosts: A or AAAA for each name, and a PTR to a line's first. */
bool rw_hosts_read(const char *text, size_t size, const rw_text_setup_t *setup, rw_error_t *error);

/* One line of class IN, without a newline, for the caller to free. NULL if memory runs out. */
char *rw_record_format(const rw_record_t *record);
/* A mnemonic or TYPEnnn, in any case. */
bool rw_type_parse(uint16_t *type, const char *text);
/* Whether it is a type of data that has a mnemonic. */
bool rw_type_is_known(uint16_t type);
/* YYYYMMDDhhmmss in UTC, into seconds since 1970. */
bool rw_date_parse(int64_t *wall, const char *text);
/* Seconds, bare or with the units w, d, h, m and s, as in 1h30m. */
bool rw_duration_parse(uint32_t *seconds, const char *text);
/* Decimal digits and nothing else, up to `max`. */
bool rw_number_parse(uint64_t *number, const char *text, uint64_t max);

/* Steps over a byte-order mark, and refuses UTF-16 and binary data. */
bool rw_text_open(const char **text, size_t *size, rw_error_t *error);

#define RW_QUOTED_MAX 128
/* Returns `quoted`: the start of untrusted text, in quotes and escaped, for an error. */
const char *rw_text_quote(const char *text, char quoted[RW_QUOTED_MAX]);
#define RW_QUOTED(text) rw_text_quote((text), (char[RW_QUOTED_MAX]){0})

#define RW_HINTS_MAX 64

/* The addresses of the root's name servers, without repeats. */
typedef struct rw_hints {
	rw_addr_t addresses[RW_HINTS_MAX];
	size_t count;
} rw_hints_t;

/* Passes over an address that is already there. Fails if there is no room. */
bool rw_hints_add(rw_hints_t *hints, const rw_addr_t *address, rw_error_t *error);
/* From a named.root file, or dig's output for ". NS". They fail if there is no address. */
bool rw_hints_parse(rw_hints_t *hints, const char *text, size_t size, rw_error_t *error);
bool rw_hints_load(rw_hints_t *hints, const char *path, rw_error_t *error);
bool rw_hints_builtin(rw_hints_t *hints, rw_error_t *error);
