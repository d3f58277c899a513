/* The description of the keys, and the reader that follows it. A new key is a member of
 * rw_config_t, a line in one of the keys*.c tables, and a row in docs/configuration.md. */
#pragma once

#include "document.h"
#include "rootward/config.h"

#define RW_KEY_PATH_MAX 128

typedef struct rw_reader rw_reader_t;
typedef struct rw_setting rw_setting_t;
typedef int rw_compare_fn(const void *a, const void *b);

/* A kind of single value. */
typedef struct rw_format {
	size_t size;
	/* On failure it says what was expected; the reader adds where. */
	bool (*parse)(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
		      void *value);
	/* For a value that is more than its own bytes. */
	bool (*equal)(const void *a, const void *b);
} rw_format_t;

/* The keys of a section, or of the items of a list. */
typedef struct rw_schema {
	const rw_setting_t *settings; /* the last has no key */
	size_t item_size;	      /* a section has none: it fills in its parent's struct */
	/* Cross-checks the keys and derives values. `map` is NULL for an absent section. */
	bool (*finish)(rw_reader_t *reader, const rw_node_t *map, void *base);
} rw_schema_t;

/* It has a `format` or a `schema`. */
struct rw_setting {
	const char *key;
	const rw_format_t *format;
	const rw_schema_t *schema;
	/* Takes over for a value of several shapes. `node` is NULL if the key is absent. */
	bool (*read)(rw_reader_t *reader, const rw_node_t *node, void *value);
	size_t offset;
	const char *fallback; /* the default as a user would write it; spaces part a list's items */
	uint64_t min;
	uint64_t max;
	const char *const *choices; /* in the order of the enum, and ending in NULL */
	size_t list_max;	    /* set for a list: an RW_LIST_OF */
	rw_compare_fn *unique;	    /* orders the items of a list that must have no repeats */
	bool not_empty;		    /* of a list */
	bool required;
	bool restart; /* a change takes effect only at the next start; this covers the keys within
		       */
};

/* Every RW_LIST_OF has this layout. */
typedef RW_LIST_OF(void) rw_any_list_t;

static inline size_t rw_setting_item_size(const rw_setting_t *setting)
{
	return setting->schema != NULL ? setting->schema->item_size : setting->format->size;
}

#define RW_SETTINGS(...) ((const rw_setting_t[]){__VA_ARGS__, {.key = NULL}})
#define RW_CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})
#define RW_AT(member) .offset = offsetof(rw_config_t, member)
#define RW_UNLIMITED RW_DOCUMENT_VALUES_MAX

extern const rw_format_t rw_format_switch;   /* bool */
extern const rw_format_t rw_format_number;   /* unsigned, from min to max */
extern const rw_format_t rw_format_size;     /* uint64_t, from min to max */
extern const rw_format_t rw_format_duration; /* uint32_t, from min to max */
extern const rw_format_t rw_format_choice;   /* an enum */
extern const rw_format_t rw_format_string;   /* const char *, not empty */
extern const rw_format_t rw_format_path;     /* const char *, of at most max bytes if that is set */
extern const rw_format_t rw_format_interface;	/* const char * */
extern const rw_format_t rw_format_name;	/* const uint8_t * */
extern const rw_format_t rw_format_address;	/* rw_addr_t, on port 53 unless told */
extern const rw_format_t rw_format_forwarder;	/* rw_addr_t, on port 0 unless told */
extern const rw_format_t rw_format_host;	/* rw_addr_t, without a port */
extern const rw_format_t rw_format_prefix;	/* rw_prefix_t */
extern const rw_format_t rw_format_file_source; /* rw_source_t: an HTTP URL, or a file */

extern const rw_schema_t rw_schema_config;
extern const rw_schema_t rw_schema_dataplane;
extern const rw_schema_t rw_schema_tls;
extern const rw_schema_t rw_schema_https;
extern const rw_schema_t rw_schema_rate_limit;
extern const rw_schema_t rw_schema_cookies;
extern const rw_schema_t rw_schema_cache;
extern const rw_schema_t rw_schema_redis;
extern const rw_schema_t rw_schema_resolver;
extern const rw_schema_t rw_schema_dnssec;
extern const rw_schema_t rw_schema_root;
extern const rw_schema_t rw_schema_local_root;
extern const rw_schema_t rw_schema_forward_zone;
extern const rw_schema_t rw_schema_stub_zone;
extern const rw_schema_t rw_schema_stub_feed;
extern const rw_schema_t rw_schema_rpz;
extern const rw_schema_t rw_schema_local_data;
extern const rw_schema_t rw_schema_dns64;

int rw_compare_addresses(const void *a, const void *b);
int rw_compare_feeds(const void *a, const void *b);
/* A URI, or a path that starts with a slash or a dot. */
bool rw_parse_zone_source(rw_reader_t *reader, const char *text, const uint8_t *zone,
			  rw_source_t *source);
/* `map` has the key "ca-file". */
bool rw_check_ca_file(rw_reader_t *reader, const rw_node_t *map, const char *path);

/* `map` is the whole document. */
bool rw_check_stubs_not_forwarded(rw_reader_t *reader, const rw_node_t *map,
				  const rw_config_t *config);

struct rw_reader {
	const char *path;
	rw_config_block_t **memory; /* the config's */
	rw_error_t *error;
	/* The way to the value being read: keys, and places in lists where there is no key. */
	struct rw_step {
		const char *key;
		size_t index;
	} trail[RW_DOCUMENT_DEPTH_MAX];
	size_t depth;
};

/* `node` may be NULL, for the defaults. */
bool rw_read_map(rw_reader_t *reader, const rw_schema_t *schema, const rw_node_t *node, void *base);
/* Into the setting's own member, which `value` points to. */
bool rw_read_setting(rw_reader_t *reader, const rw_setting_t *setting, const rw_node_t *node,
		     void *value);
/* Puts the file, the node's line and the key's path before the error. Returns false. */
bool rw_reader_locate(rw_reader_t *reader, const rw_node_t *node);
/* For `finish`: fails at a key of `map`, or at the map itself if that key is absent. */
bool rw_reader_refuse(rw_reader_t *reader, const rw_node_t *map, const char *key,
		      const char *format, ...) RW_PRINTF(4, 5);
/* Fails with "expected ..., found ...". */
bool rw_reader_expected(rw_reader_t *reader, const char *found, const char *format, ...)
	RW_PRINTF(3, 4);
/* Both give memory that the config owns, or fail with NULL. */
void *rw_reader_allocate(rw_reader_t *reader, size_t size);
void *rw_reader_copy(rw_reader_t *reader, const void *bytes, size_t size);

/* Visits every setting, a section before its keys. */
typedef void rw_setting_visit_fn(const char *path, const rw_schema_t *parent,
				 const rw_setting_t *setting, bool restart, void *context);
void rw_schema_walk(rw_setting_visit_fn *visit, void *context);
/* Fails with the nearest key to an unknown one, or with those that `schema` has. */
bool rw_schema_suggest(const rw_schema_t *schema, const char *key, rw_error_t *error);
