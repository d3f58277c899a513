/* Small random zones, their NSEC or NSEC3 chains, and the truth about any name by brute force
 * (RFC 4592 section 3.3). ldns does the ordering and the hashing. */
#pragma once

#include "messages.h"

#include "rootward/records.h"

#define MODEL_APEX "z."
#define MODEL_NODES_MAX 64
#define MODEL_TEXT_MAX 256

typedef enum model_chain { MODEL_NSEC, MODEL_NSEC3, MODEL_OPT_OUT, MODEL_CHAINS } model_chain_t;

typedef struct model_node {
	uint8_t name[RW_NAME_MAX];
	const char *types; /* each between spaces; none for an empty non-terminal */
	ldns_rdf *key;	   /* its owner in the chain */
} model_node_t;

typedef struct model {
	model_node_t nodes[MODEL_NODES_MAX];
	size_t count;
	test_section_t chain;
} model_t;

typedef enum model_fact {
	MODEL_ELSEWHERE, /* in a child zone, or beneath a DNAME */
	MODEL_NO_NAME,
	MODEL_NO_DATA,
	MODEL_DATA, /* or a CNAME */
} model_fact_t;

typedef struct model_truth {
	model_fact_t fact;
	const model_node_t *source; /* the name's node, or the wildcard's */
	bool is_expanded;
} model_truth_t;

static inline bool model_has(const model_node_t *node, uint16_t type)
{
	char word[RW_TYPE_TEXT_MAX + 1];
	snprintf(word, sizeof(word), " %s ", RW_TYPE_TEXT(type));
	return strstr(node->types, word) != NULL;
}

static inline bool model_is_cut(const model_node_t *node)
{
	return model_has(node, RW_TYPE_NS) && !model_has(node, RW_TYPE_SOA);
}

static inline const model_node_t *model_find(const model_t *model, const uint8_t *name)
{
	for (size_t i = 0; i < model->count; i++) {
		if (rw_name_equal(model->nodes[i].name, name)) {
			return &model->nodes[i];
		}
	}
	return NULL;
}

static inline model_truth_t model_truth(const model_t *model, const uint8_t *name, uint16_t type)
{
	const uint8_t *encloser = name;
	while (model_find(model, encloser) == NULL) {
		encloser = rw_name_parent(encloser);
	}
	const model_node_t *node = model_find(model, encloser);
	bool is_expanded = encloser != name;
	if (is_expanded) {
		if (model_is_cut(node) || model_has(node, RW_TYPE_DNAME)) {
			return (model_truth_t){.fact = MODEL_ELSEWHERE};
		}
		uint8_t wildcard[RW_NAME_MAX] = {1, '*'};
		rw_name_copy(wildcard + 2, encloser);
		node = model_find(model, wildcard);
	}
	if (node == NULL) {
		return (model_truth_t){.fact = MODEL_NO_NAME};
	}
	if (type == RW_TYPE_DS ? model_has(node, RW_TYPE_SOA) : model_is_cut(node)) {
		return (model_truth_t){.fact = MODEL_ELSEWHERE};
	}
	bool has_data = model_has(node, type) || model_has(node, RW_TYPE_CNAME);
	return (model_truth_t){has_data ? MODEL_DATA : MODEL_NO_DATA, node, is_expanded};
}

static inline void model_add(model_t *model, const char *name, const char *types)
{
	assert_true(model->count < MODEL_NODES_MAX);
	model_node_t *node = &model->nodes[model->count++];
	*node = (model_node_t){.types = types};
	test_name_parse(node->name, name);
}

static inline void model_grow(model_t *model, uint64_t *seed, const char *parent, unsigned depth)
{
	static const char *const labels[] = {"*", "a", "c"};
	/* The first four may stand at a wildcard, and have names beneath them. */
	static const char *const kinds[] = {" ",    " A ",     " A MX ",   " CNAME ",
					    " NS ", " NS DS ", " A DNAME "};
	for (size_t i = 0; i < RW_COUNT_OF(labels) && depth > 0; i++) {
		if (test_random_below(seed, 2) == 0) {
			continue;
		}
		char name[MODEL_TEXT_MAX];
		snprintf(name, sizeof(name), "%s.%.32s", labels[i], parent);
		uint32_t kind = test_random_below(seed, i == 0 ? 4 : RW_COUNT_OF(kinds));
		size_t before = model->count;
		model_grow(model, seed, name, kind < 4 ? depth - 1 : 0);
		if (kind > 0 || model->count > before) {
			model_add(model, name, kinds[kind]);
		}
	}
}

static inline int model_order(const void *a, const void *b)
{
	return ldns_dname_compare(((const model_node_t *)a)->key, ((const model_node_t *)b)->key);
}

static inline bool model_is_chained(const model_node_t *node, model_chain_t chain)
{
	return strcmp(node->types, chain == MODEL_NSEC ? " " : " NS ") != 0 || chain == MODEL_NSEC3;
}

static inline void model_link(model_t *model, size_t from, model_chain_t chain)
{
	size_t to = (from + 1) % model->count;
	while (!model_is_chained(&model->nodes[to], chain)) {
		to = (to + 1) % model->count;
	}
	char *owner = ldns_rdf2str(model->nodes[from].key);
	char *next = ldns_rdf2str(model->nodes[to].key);
	const char *types = model->nodes[from].types;
	char text[MODEL_TEXT_MAX];
	if (chain == MODEL_NSEC) {
		snprintf(text, sizeof(text), "%s 600 NSEC %s%sRRSIG NSEC", owner, next, types);
	} else {
		snprintf(text, sizeof(text), "%s" MODEL_APEX " 600 NSEC3 1 %d 1 ab %.32s%s", owner,
			 chain == MODEL_OPT_OUT, next, types);
	}
	test_section_add(&model->chain, text);
	free(owner);
	free(next);
}

/* The caller clears `chain`. */
static inline void model_make(model_t *model, uint64_t *seed, model_chain_t chain)
{
	model->count = 0;
	model->chain.count = 0;
	model_add(model, MODEL_APEX, " NS SOA ");
	model_grow(model, seed, MODEL_APEX, 3);
	for (size_t i = 0; i < model->count; i++) {
		model_node_t *node = &model->nodes[i];
		node->key = ldns_dname_new_frm_data(rw_name_size(node->name), node->name);
		if (chain != MODEL_NSEC) {
			ldns_rdf *name = node->key;
			node->key = ldns_nsec3_hash_name(name, 1, 1, 1, (const uint8_t *)"\xab");
			ldns_rdf_deep_free(name);
		}
	}
	qsort(model->nodes, model->count, sizeof(model->nodes[0]), model_order);
	for (size_t i = 0; i < model->count; i++) {
		if (model_is_chained(&model->nodes[i], chain)) {
			model_link(model, i, chain);
		}
	}
	for (size_t i = 0; i < model->count; i++) {
		ldns_rdf_deep_free(model->nodes[i].key);
	}
}

/* A name that is often in the zone, or just beside one that is. Returns a type. */
static inline uint16_t model_question(uint64_t *seed, uint8_t qname[RW_NAME_MAX])
{
	static const uint16_t types[] = {RW_TYPE_A, RW_TYPE_MX, RW_TYPE_DS, RW_TYPE_CNAME};
	size_t at = 0;
	for (uint32_t left = test_random_below(seed, 5); left > 0; left--) {
		qname[at++] = 1;
		qname[at++] = "!**aabccd"[test_random_below(seed, 9)];
	}
	rw_name_copy(qname + at, TEST_NAME(MODEL_APEX));
	return types[test_random_below(seed, RW_COUNT_OF(types))];
}
