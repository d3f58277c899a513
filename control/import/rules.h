/* The mapping from a tree to a draft. Each kind of block has a table with a row for each keyword,
 * and a statement without a row is noted. False means that the import has failed. */
#pragma once

#include "draft.h"
#include "tree.h"

typedef struct rw_rule rw_rule_t;
typedef bool rw_rule_fn(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement);

/* A row with a keyword alone marks a statement that is read together with others, by the code that
 * applies the table. A row without a keyword ends the table. */
struct rw_rule {
	const char *keyword;
	rw_rule_fn *apply;
	rw_draft_key_t key;
	const char *reason; /* why it is not carried over */
};

/* `block` may be NULL. */
bool rw_rules_apply(rw_draft_t *draft, const rw_rule_t *rules, const rw_term_t *block);

/* For statements with one value, which goes to the rule's key. */
rw_rule_fn rw_rule_switch, rw_rule_time, rw_rule_hints;

/* These fail on a word that is not of the kind. */
bool rw_term_switch(rw_importer_t *importer, const rw_term_t *word, bool *on);
bool rw_term_size(rw_importer_t *importer, const rw_term_t *word, uint64_t *bytes);
/* Leaves `port` as it is if `word` is NULL. */
bool rw_term_port(rw_importer_t *importer, const rw_term_t *word, uint16_t *port);
/* In lower case and without the last dot. NULL on failure. */
const char *rw_term_name(rw_importer_t *importer, const rw_term_t *word);
/* The value of a block's switch, which leaves `on` as it is if there is none. */
bool rw_block_switch(rw_importer_t *importer, const rw_term_t *block, const char *keyword,
		     bool *on);
/* One record in zone text, as Unbound has it. */
bool rw_rule_local_data(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement);

/* The name to check a forwarder's certificate for: `stated`, or else its address, with a note. */
const char *rw_tls_name(rw_importer_t *importer, const char *stated, rw_addr_t address,
			rw_place_t place);

bool rw_bind_map(rw_draft_t *draft, const rw_term_t *top);
bool rw_unbound_map(rw_draft_t *draft, const rw_term_t *top);
/* `server` is the server clause's block, or NULL. */
bool rw_unbound_map_zones(rw_draft_t *draft, const rw_term_t *top, const rw_term_t *server);
