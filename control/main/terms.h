#pragma once

#include "rootward/snapshot.h"
#include "server.h"

/* Adds the settings in force that answers depend on. */
void rw_server_note_terms(const rw_server_t *server, rw_terms_t *terms);
