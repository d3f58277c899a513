/* The parts of the mapping from named.conf. */
#pragma once

#include "rules.h"

typedef struct rw_bind {
	rw_draft_t *draft;
	rw_importer_t *importer;
	const rw_term_t *top, *options, *view; /* blocks; the last two may be NULL */
	uint16_t port;			       /* stands wherever no port is given */
	const rw_term_t *forward;	       /* the global statement, or NULL */
	rw_values_t hosts;		       /* the single addresses in the lists seen so far */
} rw_bind_t;

typedef enum rw_bind_kind {
	RW_BIND_ACL,
	RW_BIND_SERVERS,
	RW_BIND_TLS,
	RW_BIND_KINDS
} rw_bind_kind_t;

/* A statement that others refer to by name. */
typedef struct rw_bind_definition {
	const rw_term_t *statement;
	bool known[2]; /* an ACL's members, by bound, once they are worked out */
	const rw_clients_t *members[2];
} rw_bind_definition_t;

/* NULL if there is none. */
rw_bind_definition_t *rw_bind_definition(rw_bind_t *bind, rw_bind_kind_t kind, const char *name);
/* The view's statement, or else the global one, or NULL. */
const rw_term_t *rw_bind_option(const rw_bind_t *bind, const char *keyword);

bool rw_bind_map_listening(rw_bind_t *bind);
bool rw_bind_map_access(rw_bind_t *bind);
bool rw_bind_map_zones(rw_bind_t *bind);
