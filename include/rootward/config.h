/* The config file as plain values, checked and with every default filled in. A config owns all
 * that it points to, and does not change once loaded. Any thread. */
#pragma once

#include "rootward/addr.h"
#include "rootward/credentials.h"
#include "rootward/error.h"
#include "rootward/feed_key.h"
#include "rootward/layer.h"
#include "rootward/log.h"
#include "rootward/message.h"
#include "rootward/rpz.h"
#include "rootward/source.h"
#include "rootward/workers.h"

RW_LAYER(RW_LAYER_CONFIG);

/* `items` is NULL where `count` is 0. */
#define RW_LIST_OF(type)                                                                           \
	struct {                                                                                   \
		const type *items;                                                                 \
		size_t count;                                                                      \
	}

#define RW_CONFIG_STATE_DIR "/var/lib/rootward"
#define RW_CONFIG_CONTROL_SOCKET "/run/rootward/control.sock"
#define RW_DNSTAP_IDENTITY_MAX 255
#define RW_DOH_PATH_MAX 255

typedef const char *rw_string_t;
typedef RW_LIST_OF(rw_addr_t) rw_addr_list_t;
typedef RW_LIST_OF(rw_record_t) rw_record_list_t;
typedef RW_LIST_OF(rw_string_t) rw_string_list_t;

typedef enum rw_io { RW_IO_SOCKETS, RW_IO_DPDK } rw_io_t;

typedef struct rw_forward_config {
	const uint8_t *zone;
	rw_addr_list_t addresses;
	const char *tls_name; /* NULL for clear text */
	const char *ca_file;  /* NULL for that of the local root */
} rw_forward_config_t;

/* Whether a certificate can be for it: a host name or an IP address. */
bool rw_tls_name_is_sound(const char *text);

#define RW_STUB_ADDRESSES_MAX 32 /* more than one query could try within its budget */
#define RW_STUB_NAMES_MAX 20	 /* as many as the resolver takes from a delegation */

typedef enum rw_track { RW_TRACK_NONE, RW_TRACK_REPORT, RW_TRACK_FOLLOW } rw_track_t;

typedef struct rw_stub_config {
	const uint8_t *zone;
	rw_addr_list_t addresses;
	RW_LIST_OF(uint8_t *const) names;
	bool fallback;
	bool insecure;
	rw_track_t track;
	uint32_t interval;
} rw_stub_config_t;

#define RW_STUB_FEEDS_MAX 64

typedef struct rw_feed_config {
	rw_source_t source;
	rw_feed_key_t key;
	RW_LIST_OF(uint8_t *const) zones; /* never empty */
	uint32_t interval;
	const char *ca_file; /* NULL for that of the local root */
	bool allow_insecure;
	bool allow_fallback;
	bool allow_loopback;
} rw_feed_config_t;

typedef struct rw_rpz_config {
	const uint8_t *zone;
	const char *uri; /* as written */
	rw_source_t source;
	uint32_t refresh;    /* 0 for the SOA's */
	const char *ca_file; /* NULL for that of the local root */
	struct {
		const uint8_t *name;
		const char *secret, *secret_file;
	} tsig; /* as written */
	rw_tsig_key_t key;
} rw_rpz_config_t;

typedef struct rw_local_root_config {
	bool enabled;
	RW_LIST_OF(rw_source_t) sources; /* the built-in ones, unless given or there is a list */
	bool sources_given;
	rw_source_t source_list; /* its text is empty without one */
	const char *ca_file;	 /* NULL for the system's store */
	uint32_t refresh;	 /* 0 for the SOA's */
	uint32_t max_age;	 /* 0 for the SOA's expire */
} rw_local_root_config_t;

#define RW_SECRET_MAX 1024

typedef struct rw_secret {
	size_t size; /* 0 for none */
	uint8_t bytes[RW_SECRET_MAX];
} rw_secret_t;

typedef struct rw_redis_place {
	const char *path; /* of a Unix socket, or NULL */
	rw_addr_t addr;
} rw_redis_place_t;

typedef struct rw_redis_config {
	bool enabled;
	rw_redis_place_t place;
	rw_secret_t secret;
	rw_secret_t password;
	unsigned timeout_ms;
} rw_redis_config_t;

/* Sizes are in bytes and times in seconds. A relative path has had the file's folder put first. */
typedef struct rw_config {
	rw_addr_list_t listen;
	RW_LIST_OF(rw_prefix_t) allow;
	const char *state_dir;
	bool state_dir_given; /* false for the default */
	const char *user;     /* or NULL */
	bool special_use_names;
	struct {
		const char *socket;
		bool socket_given;
	} control;
	struct {
		rw_level_t level;
	} log;
	struct {
		rw_addr_t listen; /* of family 0 while it is off */
	} metrics;
	struct {
		const char *socket;   /* NULL while it is off */
		const char *identity; /* NULL for the host's name */
	} dnstap;
	struct {
		rw_io_t io;
		unsigned workers; /* equals cores.count where there are cores */
		RW_LIST_OF(unsigned) cores;
		RW_LIST_OF(rw_port_setup_t) ports; /* none with RW_IO_SOCKETS */
		rw_string_list_t eal;
	} dataplane;
	struct {
		unsigned max_connections;
		uint32_t idle_timeout;
	} tcp;
	struct {
		rw_addr_list_t listen;
		const char *certificate, *key;
		rw_credentials_t *credentials; /* what those files held; NULL without them */
		const uint8_t *name;	       /* as given, or the certificate's, or NULL */
	} tls;
	struct {
		rw_addr_list_t listen;
		const char *path;
	} https;
	struct {
		unsigned per_client; /* 0 for no limit */
		uint32_t burst;
		unsigned slip;
		unsigned ipv4_prefix;
		unsigned ipv6_prefix;
		RW_LIST_OF(rw_prefix_t) exempt;
	} rate_limit;
	struct {
		bool enabled;
		rw_cookie_secrets_t secrets; /* none without a file */
	} cookies;
	struct {
		uint64_t size;
		uint32_t min_ttl;
		uint32_t max_ttl;
		bool prefetch;
		bool serve_stale;
		bool persist;
		uint32_t persist_interval; /* 0 to save only at a stop */
		rw_redis_config_t redis;
	} cache;
	struct {
		unsigned threads;
		bool ipv4;
		bool ipv6;
		rw_addr_list_t outgoing; /* with port 0 */
		bool qname_minimisation;
		bool case_randomisation;
		bool allow_loopback_upstreams;
	} resolver;
	struct {
		bool validate;
		rw_record_list_t anchors; /* DS and DNSKEY; never empty */
		bool anchors_given;	  /* false for the built-in ones */
		RW_LIST_OF(uint8_t *const) negative_anchors;
	} dnssec;
	struct {
		rw_addr_list_t hints; /* never empty: as listed, from the file, or built in */
		bool priming;
		rw_local_root_config_t local;
	} root;
	RW_LIST_OF(rw_forward_config_t) forward_zones;
	RW_LIST_OF(rw_stub_config_t) stub_zones;
	RW_LIST_OF(rw_feed_config_t) stub_feeds;
	RW_LIST_OF(rw_rpz_config_t) rpz;
	struct {
		rw_string_list_t texts;
		rw_string_list_t hosts_files;
		uint32_t ttl;
		rw_record_list_t records; /* of both, as rw_local_data_new takes them */
	} local_data;
	struct {
		rw_prefix_t prefix; /* of family 0 while it is off */
		RW_LIST_OF(rw_prefix_t) clients;
		RW_LIST_OF(rw_prefix_t) exclude;
	} dns64;

	struct rw_config_block *memory; /* private */
} rw_config_t;

/* Reads the file, and the files that it names. A NULL path gives the defaults. */
rw_config_t *rw_config_load(const char *path, rw_error_t *error);
/* The same for text in memory. `path` names it in errors, and relative paths start beside it. */
rw_config_t *rw_config_parse(const char *text, size_t size, const char *path, rw_error_t *error);
void rw_config_free(rw_config_t *config);

typedef void rw_config_key_fn(const char *path, bool needs_restart, void *context);
/* Visits the path of every key that takes a value, such as "dataplane.ports[].mac". */
void rw_config_each_key(rw_config_key_fn *visit, void *context);
/* Visits the keys whose values differ. A list counts as one key. */
void rw_config_each_change(const rw_config_t *before, const rw_config_t *after,
			   rw_config_key_fn *visit, void *context);
