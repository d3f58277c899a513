/* See rootward/inspect.h. */
#pragma once

#include "engine.h"
#include "rootward/inspect.h"

rw_trace_t *rw_trace_new(const rw_trace_setup_t *setup, const rw_published_t *published,
			 rw_error_t *error);
