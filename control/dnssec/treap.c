#include "treap.h"

enum { BEFORE, AFTER };

void rw_treap_insert(rw_treap_t *treap, const void *key, rw_treap_node_t *node)
{
	rw_treap_node_t **link = &treap->root;
	while (*link != NULL && (*link)->priority > node->priority) {
		link = &(*link)->children[treap->compare(key, *link) > 0];
	}
	/* The subtree that the node displaces is split at the key into its two children. */
	rw_treap_node_t *rest = *link;
	rw_treap_node_t **ends[] = {&node->children[BEFORE], &node->children[AFTER]};
	*link = node;
	while (rest != NULL) {
		int side = treap->compare(key, rest) > 0 ? BEFORE : AFTER;
		*ends[side] = rest;
		ends[side] = &rest->children[!side];
		rest = *ends[side];
	}
	*ends[BEFORE] = NULL;
	*ends[AFTER] = NULL;
}

void rw_treap_remove(rw_treap_t *treap, const void *key)
{
	rw_treap_node_t **link = &treap->root;
	for (int order; (order = treap->compare(key, *link)) != 0;) {
		link = &(*link)->children[order > 0];
	}
	/* Its two children are merged in its place. */
	rw_treap_node_t *rest[] = {(*link)->children[BEFORE], (*link)->children[AFTER]};
	while (rest[BEFORE] != NULL && rest[AFTER] != NULL) {
		int side = rest[BEFORE]->priority > rest[AFTER]->priority ? BEFORE : AFTER;
		*link = rest[side];
		link = &rest[side]->children[!side];
		rest[side] = *link;
	}
	*link = rest[BEFORE] != NULL ? rest[BEFORE] : rest[AFTER];
}

static rw_treap_node_t *nearest(const rw_treap_t *treap, const void *key, int wanted)
{
	rw_treap_node_t *best = NULL;
	for (rw_treap_node_t *node = treap->root; node != NULL;) {
		int order = treap->compare(key, node);
		if (order == 0) {
			return node;
		}
		int side = order > 0 ? BEFORE : AFTER;
		if (side == wanted) {
			best = node;
		}
		node = node->children[!side];
	}
	return best;
}

rw_treap_node_t *rw_treap_floor(const rw_treap_t *treap, const void *key)
{
	return nearest(treap, key, BEFORE);
}

rw_treap_node_t *rw_treap_ceiling(const rw_treap_t *treap, const void *key)
{
	return nearest(treap, key, AFTER);
}
