/* The config that is being put together, in our terms, with the origin of each value. It keeps to
 * the limits of our config, and notes what does not fit. */
#pragma once

#include <stdio.h>

#include "clients.h"
#include "importer.h"
#include "rootward/records.h"

/* In the order of the output. The keys of a section stand together. */
typedef enum rw_draft_key {
	RW_KEY_LISTEN,
	RW_KEY_ALLOW,
	RW_KEY_WORKERS,
	RW_KEY_RATE_LIMIT,
	RW_KEY_COOKIES,
	RW_KEY_CACHE_SIZE,
	RW_KEY_MIN_TTL,
	RW_KEY_MAX_TTL,
	RW_KEY_PREFETCH,
	RW_KEY_SERVE_STALE,
	RW_KEY_THREADS,
	RW_KEY_IPV4,
	RW_KEY_IPV6,
	RW_KEY_OUTGOING,
	RW_KEY_MINIMISATION,
	RW_KEY_CASE_RANDOMISATION,
	RW_KEY_LOOPBACK_UPSTREAMS,
	RW_KEY_VALIDATE,
	RW_KEY_ANCHORS,
	RW_KEY_NEGATIVE_ANCHORS,
	RW_KEY_HINTS,
	RW_KEY_LOCAL_ROOT,
	RW_KEY_ROOT_SOURCES,
	RW_KEY_LOCAL_RECORDS,
	RW_KEY_COUNT,
} rw_draft_key_t;

typedef enum rw_key_kind { RW_KIND_PLAIN, RW_KIND_SIZE, RW_KIND_TIME, RW_KIND_LIST } rw_key_kind_t;

typedef struct rw_key_form {
	const char *path;
	rw_key_kind_t kind;
	uint64_t min, max; /* of a number, or of a list's length */
} rw_key_form_t;

extern const rw_key_form_t rw_key_forms[RW_KEY_COUNT];

typedef struct rw_draft_setting {
	rw_place_t place; /* its file is NULL until the key is set */
	rw_values_t values;
	uint64_t number; /* of a number or a switch */
} rw_draft_setting_t;

typedef struct rw_draft_zone {
	const char *name;
	rw_place_t place;
	bool is_forward;
	rw_values_t addresses, names;
	const char *tls_name;
	bool fallback, insecure;
	struct rw_draft_zone *next;
} rw_draft_zone_t;

typedef struct rw_draft {
	rw_importer_t *importer;
	rw_draft_setting_t settings[RW_KEY_COUNT];
	rw_draft_zone_t *zones, *last_zone;
	rw_values_t insecure; /* names, until it is known which of them are stubs */
	rw_records_t anchors; /* without the real root's */
	rw_place_t real_root; /* where the real root's keys are asked for */
	bool has_own_root;    /* anchors for another root */
	bool has_own_hints;   /* hints that name no real root server */
} rw_draft_t;

static inline bool rw_draft_has(const rw_draft_t *draft, rw_draft_key_t key)
{
	return draft->settings[key].place.file != NULL;
}

/* The last value of a key stands. All that return bool return true, as rw_note does. */
bool rw_draft_set(rw_draft_t *draft, rw_draft_key_t key, const char *text, rw_place_t place);
bool rw_draft_set_switch(rw_draft_t *draft, rw_draft_key_t key, bool on, rw_place_t place);
bool rw_draft_set_number(rw_draft_t *draft, rw_draft_key_t key, uint64_t number, rw_place_t place);
/* To a list, without repeats. The text is copied. */
bool rw_draft_append(rw_draft_t *draft, rw_draft_key_t key, const char *text, rw_place_t place);
bool rw_draft_allow(rw_draft_t *draft, const rw_clients_t *clients, rw_place_t place);
bool rw_draft_add_source(rw_draft_t *draft, const char *uri, rw_place_t place);
bool rw_draft_use_hints(rw_draft_t *draft, const char *path, rw_place_t place);

/* `tls_name` is NULL for clear text. A zone takes servers of one kind, that of its first. */
bool rw_draft_add_server(rw_draft_t *draft, rw_draft_zone_t *zone, const rw_addr_t *address,
			 const char *tls_name, rw_place_t place);
bool rw_draft_add_server_name(rw_draft_t *draft, rw_draft_zone_t *zone, const char *name,
			      rw_place_t place);
/* Takes a copy of a finished zone. */
bool rw_draft_add_zone(rw_draft_t *draft, const rw_draft_zone_t *zone);

/* One record in zone text; and a file of them. */
bool rw_draft_add_anchor(rw_draft_t *draft, const char *record, rw_place_t place);
bool rw_draft_add_anchor_file(rw_draft_t *draft, const char *path, rw_place_t place);
void rw_draft_finish_anchors(rw_draft_t *draft);

/* Settles the keys that depend on each other. */
void rw_draft_finish(rw_draft_t *draft);
void rw_draft_write(const rw_draft_t *draft, const char *origin, FILE *out);
void rw_notes_write(const rw_values_t *notes, const char *margin, FILE *out);
