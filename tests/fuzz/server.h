/* The answering function with all its tables, and a stand-in for the resolver behind it. It lasts
 * as long as the process. It allows 192.0.2.0/24 and 2001:db8::/32. */
#pragma once

#include "fuzz.h"
#include "rootward/respond.h"

#define FUZZ_NOW_US UINT64_C(1000000000)

typedef struct fuzz_server {
	rw_traffic_t traffic;
	rw_tables_t tables;
	rw_handoff_t *handoff;
	rw_responder_t *responder;
} fuzz_server_t;

fuzz_server_t *fuzz_server(void);
/* Gives each deferred miss an outcome, ready for rw_responder_resume. */
void fuzz_server_resolve(fuzz_server_t *server);
/* Asserts what holds for every reply. Returns whether it is NOERROR or NXDOMAIN. */
bool fuzz_check_reply(fuzz_input_t reply, rw_transport_t transport);
