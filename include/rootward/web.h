/* A small HTTP server for monitoring, on a libuv loop that it never blocks. It belongs to that
 * loop's thread. */
#pragma once

#include <stdio.h>
#include <uv.h>

#include "rootward/addr.h"
#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_MONITOR);

typedef struct rw_web rw_web_t;

typedef struct rw_web_page {
	const char *path;
	const char *content_type;
	/* Writes the body. False gives it the status 503 in place of 200. */
	bool (*write)(void *context, FILE *out);
} rw_web_page_t;

/* The loop, pages and context outlive the server. */
typedef struct rw_web_setup {
	uv_loop_t *loop;
	rw_addr_t listen;
	const rw_web_page_t *pages;
	size_t page_count;
	void *context;
} rw_web_setup_t;

/* Binds and listens. The process ignores SIGPIPE. */
rw_web_t *rw_web_open(const rw_web_setup_t *setup, rw_error_t *error);
/* Hangs up on every client. The memory goes once the loop has turned again. Takes NULL too. */
void rw_web_close(rw_web_t *web);
