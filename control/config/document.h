/* YAML text as a tree, within limits. libyaml's loader has none, and is slow on deep nesting. */
#pragma once

#include "memory.h"
#include "rootward/error.h"

/* Room for 100,000 zones with several servers and a comment each. */
#define RW_DOCUMENT_SIZE_MAX ((size_t)32 << 20)
/* An alias counts as all that it stands for, so aliases cannot multiply the work. */
#define RW_DOCUMENT_VALUES_MAX 2000000
/* The deepest key needs five levels. */
#define RW_DOCUMENT_DEPTH_MAX 16
/* The longest path that Linux takes, which also fits any DNSKEY record. */
#define RW_DOCUMENT_VALUE_SIZE_MAX 4096
/* Anchors are searched one by one. */
#define RW_DOCUMENT_ANCHORS_MAX 256

typedef struct rw_node rw_node_t;
struct rw_node {
	enum { RW_NODE_EMPTY, RW_NODE_SCALAR, RW_NODE_LIST, RW_NODE_MAP } kind;
	unsigned line;
	const char *text;	/* of a scalar; otherwise "" */
	const rw_node_t *first; /* a list's items, or a map's keys and values in turn */
	const rw_node_t *next;
};

/* The tree lives in `memory`, which the caller releases even on failure. Errors start with the
 * path and, where there is one, the line. */
const rw_node_t *rw_document_parse(const char *text, size_t size, const char *path,
				   rw_config_block_t **memory, rw_error_t *error);
/* The value under a key, or NULL if it is absent or empty. `map` may be NULL. */
const rw_node_t *rw_node_find(const rw_node_t *map, const char *key);
