/* An ordered set whose nodes lie within their owners' structures. Random priorities keep its depth
 * logarithmic whatever the order of the keys. It belongs to one thread. */
#pragma once

#include "rootward/base.h"

typedef struct rw_treap_node {
	struct rw_treap_node *children[2]; /* before and after */
	uint32_t priority;		   /* set by the caller; a stranger must not predict it */
} rw_treap_node_t;

typedef struct rw_treap {
	rw_treap_node_t *root;
	int (*compare)(const void *key, const rw_treap_node_t *node);
} rw_treap_t;

/* The key must not be there yet. */
void rw_treap_insert(rw_treap_t *treap, const void *key, rw_treap_node_t *node);
/* The key must be there. */
void rw_treap_remove(rw_treap_t *treap, const void *key);
/* The last node at or before the key, and the first at or after it. NULL if there is none. */
rw_treap_node_t *rw_treap_floor(const rw_treap_t *treap, const void *key);
rw_treap_node_t *rw_treap_ceiling(const rw_treap_t *treap, const void *key);
